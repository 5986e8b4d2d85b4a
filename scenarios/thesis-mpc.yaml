# Section 8.3 of Apelt (2007): F80 climbs from 65 to 70 mm in ten steps, holds, and comes back.
# The thesis gives T80's limits and the order of priorities. Timing and other limits are assumed.
format: 1
title: The thesis's 10 x 5 study
plant: thesis-linear
duration: 4 h
sample: 1 min
noise: false

disturbances:
  # 0.5 mm every 5 min. The tenth step is at 65 min, and the first step back an hour later.
  - {signal: f80_mm, at: 20 min, to: 70, steps: 10, over: 50 min, until: 125 min}

setpoints:
  ball_charge_pct: {value: 12, priority: 1}
  rock_charge_pct: {value: 12, priority: 2}

limits:
  power_kw: {min: 2700, max: 2900, priority: 1}
  t80_mm: {min: 11, max: 13, priority: 2}       # it starts on its upper limit
  weight_t: {min: 175, max: 195, priority: 2}
  scats_tph: {min: 40, max: 110, priority: 3}
  cyclone_flow_m3h: {min: 380, max: 500, priority: 3}
  cyclone_solids_pct: {min: 40, max: 50, priority: 3}
  feed_solids_pct: {min: 68, max: 76, priority: 3}
  total_water_m3h: {min: 140, max: 190, priority: 3}

controllers:
  manual: {type: manual}    # open loop
  pid:                      # as tight as SIMC goes, since there is no noise to filter
    type: pid
    loops: [{move: feed_tph, hold: power_kw, response_time: 30 s, filter: 0}]
  mpc: {type: linear_mpc}   # all four moves, with F80 fed forward

report:
  signals: [t80_mm, weight_t]
