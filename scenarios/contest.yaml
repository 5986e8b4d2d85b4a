# A week at a simulated site, on the whole circuit. benchmarks/contest.py runs it at 40 sites.
# It then matches the rivals' back-offs to the MPC; those below are where it starts.
# For a first look: sagmpc run contest --set duration="12 h"
format: 1
title: A week of the whole circuit at a site, under an MPC and three rivals
plant: sabc-two-ores        # the truth: a hard and a soft ore
model: sabc                 # the model of the filter and the controllers: one ore
# A typical site, with three more errors, of which the filter has no model.
site: {error_factor: 1, pebble_ports_pct: 10, ore_tests_pct: 5, weight_drift_pct: 2}
duration: 7 d
seed: 1

disturbances:               # invented blends, by minute; the site's ore wanders about them
  - {signal: axb, points: [[0, 41.2], [1200, 36], [3120, 32.8], [4200, 46.1], [6600, 50.8], [8400, 41.2]]}
  - {signal: work_index_kwh_t, points: [[0, 15.25], [1200, 16.7], [3120, 17.8], [4200, 14.2], [6600, 13.4], [8400, 15.25]]}
inspections: [{at: 6 h}, {at: 96 h}]

# Most tonnes, and a finer grind where it is cheap.
prices: {feed_tph: 1, product_p80_um: -1}

limits:
  sump_level_pct: {min: 30, max: 90, priority: 1}
  impact_margin_deg: {min: 0, risk: 2 %, priority: 1}
  power_kw: {max: 11000, risk: 2 %, priority: 2}
  weight_t: {max: 410, risk: 2 %, priority: 2}
  scats_tph: {max: 480, risk: 2 %, priority: 2}
  cyclone_pressure_kpa: {max: 130, risk: 2 %, priority: 2}
  cyclone_flow_m3h: {max: 5400, risk: 2 %, priority: 2}
  product_p80_um: {max: 140, risk: 2 %, priority: 3}
  speed_pct_critical: {min: 62, max: 78}

controllers:                # the rivals are tuned by benchmarks/contest_tuning.py
  override:                 # on readings; it re-zeroes its load cell at each inspection
    type: override
    estimator: none
    back_off: {weight_t: 18, power_kw: 100, scats_tph: 65, cyclone_flow_m3h: 350, cyclone_pressure_kpa: 5, product_p80_um: 8}
    top_speed: 75.5
    speed_gap: 10
    water_ratio: 0          # two loops move the feed water instead
    loops:
      - {move: feed_tph, hold: weight_t, gain: 14, integral_time: 147 min, filter: 0.617 min}
      - {move: feed_tph, hold: power_kw, gain: 0.5, integral_time: 15 min, filter: 3 min}
      - {move: feed_tph, hold: scats_tph, gain: 1.2, integral_time: 12.6 min, filter: 1.5 min}
      - {move: feed_tph, hold: product_p80_um, gain: 10, integral_time: 20 min, filter: 3 min}
      - {move: speed_pct_critical, hold: weight_t, gain: -0.06, integral_time: 10 min, filter: 1.11 min}
      - {move: speed_pct_critical, hold: power_kw, gain: 0.0022, integral_time: 3 min, filter: 2 min}
      - {move: feed_water_m3h, hold: scats_tph, gain: 1.75, integral_time: 32.4 min, filter: 3 min}
      - {move: feed_water_m3h, hold: product_p80_um, gain: 1.67, integral_time: 10 min, filter: 3 min}
    downstream:
      level: [{move: pump_speed_pct, hold: sump_level_pct, gain: -0.506, integral_time: 8 min}]
      water:
        - {move: sump_water_m3h, hold: cyclone_solids_pct, setpoint: 43.2}
        - {move: sump_water_m3h, hold: product_p80_um}
      pressure_kpa: [102, 124]
  expert:                   # likewise
    type: expert
    estimator: none
    back_off: {weight_t: 18, power_kw: 150, scats_tph: 50, cyclone_flow_m3h: 350, cyclone_pressure_kpa: 5, product_p80_um: 2}
    top_speed: 75.5
    water_ratio: 0.5
    band: 2.6
    feed_step: 13
    speed_step: 0.648
    weight_trend: 0.178
    power_trend: 45
    every: 3 min
    window: 8 min
    downstream:
      level: [{move: pump_speed_pct, hold: sump_level_pct, gain: -0.506, integral_time: 8 min}]
      water:
        - {move: sump_water_m3h, hold: cyclone_solids_pct, setpoint: 43.2}
        - {move: sump_water_m3h, hold: product_p80_um}
      pressure_kpa: [102, 124]
  informed:                 # override on the MPC's own filter, with the margins of its risks
    type: override
    acts_on: estimates
    back_off: {weight_t: 0}
    top_speed: 78
    speed_gap: 10
    water_ratio: 0
    loops:
      - {move: feed_tph, hold: weight_t, gain: 25.2, integral_time: 147 min}
      - {move: speed_pct_critical, hold: impact_margin_deg, gain: -0.1, integral_time: 2 min}
      - {move: speed_pct_critical, hold: weight_t, gain: -0.06, integral_time: 18 min}
      - {move: feed_tph, hold: scats_tph, gain: 3.89, integral_time: 12.6 min}
      - {move: feed_water_m3h, hold: scats_tph, gain: 3.15, integral_time: 32.4 min}
      - {move: feed_tph, hold: product_p80_um, gain: 10, integral_time: 20 min}
      - {move: feed_water_m3h, hold: product_p80_um, gain: 1.67, integral_time: 10 min}
      - {move: feed_tph, hold: power_kw, gain: 0.5, integral_time: 15 min}
      - {move: speed_pct_critical, hold: power_kw, gain: 0.0022, integral_time: 3 min}
    downstream:
      level: [{move: pump_speed_pct, hold: sump_level_pct, gain: -0.506, integral_time: 8 min}]
      water:
        - {move: sump_water_m3h, hold: cyclone_solids_pct, setpoint: 43.2}
        - {move: sump_water_m3h, hold: product_p80_um}
      pressure_kpa: [102, 124]
  mpc: {type: nmpc, working: [feed_water_m3h], jacobian_tolerance: 0.2}
