format: 1
title: Every kind of key
description: A stored sample.
plant: northparkes
duration: 10 min
sample: 1 min
step: 30 s
seed: 3
noise: true
start: {feed_tph: 190}
disturbances:
  - {signal: f80_mm, at: 1 min, to: 101, over: 2 min, until: 8 min}
  - {signal: axb, by: -5 %, steps: 2, over: 4 min}
  - {signal: axb, shape: random, sigma: 1, correlation_time: 1 h}
  - {signal: f80_mm, sigma: 2 %, correlation_time: 1 h, follows: axb, correlation: -0.5}
  - {signal: moisture_pct, amplitude: 0.5, period: 5 min}
  - {signal: sump_water_m3h, points: [[0, 100], [5, 110]]}
faults:
  - {kind: bias, signal: weight_t, at: 5 min, until: 7 min, size: 1}
  - {kind: manual, signal: feed_tph, at: 6 min, until: 8 min, to: 185}
mismatch: {breakage_rates: [1.1, 1, 1, 1, 1.1], discharge_rate: 0.95}
instruments: {scats_tph: {noise_pct: 4, filter: 2 min}, cyclone_flow_m3h: null}
estimator: {type: ekf, agility: 2, gate: 6, doubts: {axb: {initial: 2, drift: 1}}}
setpoints:
  rock_charge_pct: {value: 8.7, priority: 2, concern: 0.2, changes: [{at: 5 min, by: 0.2}]}
  ball_charge_pct: null
limits:
  power_kw: {max: {value: 2.95 MW, changes: [{at: 5 min, to: 2940}]}, priority: 1}
  feed_tph: {min: 0, max: 260, rate: 10}
prices: {feed_tph: 10, power_kw: -0.1}
controllers:
  manual: {type: manual}
  pid:
    type: pid
    estimator: {type: algebraic, filter: 5 min}
    loops: [{move: feed_tph, hold: power_kw, gain: 0.3, integral_time: 20 min, derivative_time: 1 min}]
  mpc: {type: nmpc, horizon: 30 min, blocks: [2, 4], manipulate: [feed_tph], back_off: {power_kw: 5}}
  linear: {type: linear_mpc, reference_time: 10 min, move_suppression: 2, estimator: {type: perfect}}
report: {signals: [t80_mm], predictions_at: [5 min]}
