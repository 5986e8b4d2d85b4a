format: 1
title: Harder ore for four hours
description: ""
plant: northparkes
laws: {}
duration: 3 min
sample: 1 min
seed: 1
noise: true
start: {}
disturbances:
  - at: 1 h
    until: 5 h
    by: -15 %
    over: 10 min
    signal: axb
faults: []
events: []
mismatch: {}
instruments:
  feed_tph:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  feed_water_m3h:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  sump_water_m3h:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  balls_tph:
    noise: 0.0
    noise_pct: 0.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  speed_pct_critical:
    noise: 0.0
    noise_pct: 0.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  crusher_on:
    noise: 0.0
    noise_pct: 0.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  weight_t:
    noise: 0.5
    noise_pct: 0.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  power_kw:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  scats_tph:
    noise: 0.0
    noise_pct: 5.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  cyclone_flow_m3h:
    noise: 0.0
    noise_pct: 2.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
  cyclone_solids_pct:
    noise: 0.5
    noise_pct: 0.0
    filter: 0 min
    correlation_time: 0 min
    lingering_pct: 100.0
    every: 0 min
    delay: 0 min
inspections: []
estimator:
  type: ekf
  agility: 1.0
  doubts: {}
  instruments: {}
  trust_instruments: false
  gate: 5.0
  discharge: instruments
  start: {}
setpoints:
  rock_charge_pct:
    value: 8.76057473972065
    changes: []
    concern: 0.1
    as_found: true
  ball_charge_pct:
    value: 14.200000000000005
    changes: []
    concern: 0.2
    as_found: true
limits:
  power_kw:
    max: 2950.0
    priority: 1
    concern: 14.29662163494397
  feed_tph:
    min: 0.0
    max: 300.0
    rate: 10.0
  feed_water_m3h:
    min: 0.0
    max: 150.0
    rate: 5.0
  sump_water_m3h:
    min: 0.0
    max: 150.0
    rate: 5.0
  balls_tph:
    min: 0.0
    max: 3.0
prices: {}
controllers:
  manual:
    type: manual
  pid:
    type: pid
    loops:
      - move: feed_tph
        hold: power_kw
        setpoint: 2861.997886128581
        gain: 0.3595
        integral_time: 35.4 min
        derivative_time: 0 min
        filter: 534 s
    back_off: {}
    select: low
  pid_rock:
    type: pid
    loops:
      - move: feed_tph
        hold: rock_charge_pct
        gain: 21.24
        integral_time: 43.4 min
        derivative_time: 0 min
        filter: 0 min
    back_off: {}
    select: low
  mpc:
    type: nmpc
    manipulate: [feed_tph, feed_water_m3h, sump_water_m3h, balls_tph]
    working: []
    preview: false
    horizon: 1 h
    blocks: [1, 1, 2, 4, 8, 16, 28]
    grid: 10 min
    settling: 4 h
    concern:
      feed_tph: 1.48
      feed_water_m3h: 0.49625
      sump_water_m3h: 0.49625
      balls_tph: 0.04666666666666667
    move_suppression: 1.0
    limit_weight: 20.0
    reference_time: 0 min
    back_off: {}
    bias_time: 10 min
    iterations: 3
    jacobian_tolerance: 0.1
report:
  signals: []
  predictions_at: []
