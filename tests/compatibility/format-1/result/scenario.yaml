format: 1
title: Every kind of key
description: A stored sample.
plant: plant.yaml
duration: 10 min
sample: 1 min
step: 30 s
seed: 3
noise: true
start:
  feed_tph: 190.0
disturbances:
  - at: 1 min
    until: 8 min
    to: 101.0
    over: 2 min
    signal: f80_mm
  - at: 0 min
    by: -5 %
    over: 4 min
    steps: 2
    signal: axb
  - shape: random
    at: 0 min
    sigma: 1.0
    correlation_time: 1 h
    signal: axb
  - at: 0 min
    sigma: 2 %
    correlation_time: 1 h
    follows: axb
    correlation: -0.5
    signal: f80_mm
  - at: 0 min
    amplitude: 0.5
    period: 5 min
    signal: moisture_pct
  - at: 0 min
    points:
      - [0.0, 100.0]
      - [5.0, 110.0]
    signal: sump_water_m3h
faults:
  - kind: bias
    signal: weight_t
    at: 5 min
    until: 7 min
    size: 1.0
  - kind: manual
    signal: feed_tph
    at: 6 min
    until: 8 min
    to: 185.0
mismatch:
  breakage_rates: [1.1, 1.0, 1.0, 1.0, 1.1]
  discharge_rate: 0.95
instruments:
  scats_tph:
    noise: 0.0
    noise_pct: 4.0
    filter: 2 min
  cyclone_flow_m3h:
  feed_tph:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
  feed_water_m3h:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
  sump_water_m3h:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
  balls_tph:
    noise: 0.0
    noise_pct: 0.0
    filter: 0 min
  speed_pct_critical:
    noise: 0.0
    noise_pct: 0.0
    filter: 0 min
  crusher_on:
    noise: 0.0
    noise_pct: 0.0
    filter: 0 min
  weight_t:
    noise: 0.5
    noise_pct: 0.0
    filter: 0 min
  power_kw:
    noise: 0.0
    noise_pct: 1.0
    filter: 0 min
  cyclone_solids_pct:
    noise: 0.5
    noise_pct: 0.0
    filter: 0 min
estimator:
  type: ekf
  agility: 2.0
  doubts:
    axb:
      initial: 2.0
      drift: 1.0
  gate: 6.0
  discharge: instruments
  start: {}
setpoints:
  ball_charge_pct:
  rock_charge_pct:
    value: 8.7
    changes:
      - at: 5 min
        by: 0.2
    priority: 2
    concern: 0.2
limits:
  power_kw:
    max:
      value: 2.95 MW
      changes:
        - at: 5 min
          to: 2940.0
    priority: 1
    concern: 14.29663467068738
  feed_tph:
    min: 0.0
    max: 260.0
    rate: 10.0
  total_charge_pct:
    max: 35.0
    priority: 1
    concern: 0.3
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
prices:
  feed_tph: 10.0
  power_kw: -0.1
controllers:
  manual:
    type: manual
  pid:
    type: pid
    loops:
      - move: feed_tph
        hold: power_kw
        gain: 0.3
        integral_time: 20 min
        derivative_time: 1 min
        filter: 0 min
    back_off: {}
    estimator:
      type: algebraic
      filter: 5 min
  mpc:
    type: nmpc
    manipulate: [feed_tph]
    horizon: 30 min
    blocks: [2, 28]
    grid: 5 min
    settling: 2 h
    concern:
      feed_tph: 1.48
    move_suppression: 1.0
    limit_weight: 20.0
    reference_time: 0 min
    back_off:
      power_kw: 5.0
    bias_time: 10 min
    iterations: 3
    jacobian_tolerance: 0.1
  linear:
    type: linear_mpc
    manipulate: [feed_tph, feed_water_m3h, sump_water_m3h, balls_tph]
    horizon: 1 h
    blocks: [1, 1, 2, 4, 8, 16, 28]
    grid: 10 min
    settling: 4 h
    concern:
      feed_tph: 1.48
      feed_water_m3h: 0.49625
      sump_water_m3h: 0.49625
      balls_tph: 0.04666666666666667
    move_suppression: 2.0
    limit_weight: 20.0
    reference_time: 10 min
    back_off: {}
    bias_time: 10 min
    iterations: 3
    jacobian_tolerance: 0.1
    estimator:
      type: perfect
report:
  signals: [t80_mm]
  predictions_at: [5 min]
