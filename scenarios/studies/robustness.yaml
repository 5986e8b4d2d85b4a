# Does the MPC still pay when the ore is unknown and its model is wrong?
# 600 runs. For a first look: sagmpc sweep robustness --set draws=10
format: 1
title: MPC against PID over random ores and mismatches
description: >-
  In each draw a new ore of random hardness and size arrives, and wanders about that level. The
  true mill breaks, discharges and draws power differently from the model that the filter and the
  controllers hold. Each controller holds the load where the mill started. The spreads of ore and
  mismatch are assumed, not measured.

scenario:
  title: a random ore
  plant: northparkes
  duration: 8 h
  disturbances:
    - {signal: axb, at: 30 min, by: 0 %, over: 30 min}      # drawn below
    - {signal: f80_mm, at: 30 min, by: 0 %, over: 30 min}   # drawn below
    - {signal: axb, sigma: 6 %, correlation_time: 3 h}
    - {signal: f80_mm, sigma: 4 %, correlation_time: 2 h, follows: axb, correlation: -0.6}
  # No power limit: the PID on rock charge could not keep one, and would gain tonnes by passing it.
  controllers:
    pid: {type: pid}      # feed rate on power; the study "tuning" finds no better settings
    pid_rock:             # feed rate on the estimated rock charge
      type: pid
      loops: [{move: feed_tph, hold: rock_charge_pct}]
    mpc: {type: nmpc}

random:                   # normal, with the tails cut at min and max
  disturbances.0.by: {mean: 0 %, sigma: 12 %, min: -25 %, max: 25 %}
  disturbances.1.by: {mean: 0 %, sigma: 8 %, min: -20 %, max: 20 %}
  # Each of the five knots has an error of its own.
  mismatch.breakage_rates: {mean: 1, sigma: 0.08, min: 0.85, max: 1.15, count: 5}
  mismatch.discharge_rate: {mean: 1, sigma: 0.05, min: 0.9, max: 1.1}
  mismatch.pebble_ports: {mean: 1, sigma: 0.05, min: 0.9, max: 1.1}
  mismatch.power_factor: {mean: 1, sigma: 0.01, min: 0.98, max: 1.02}
draws: 200
seed: 1

measures:
  rock_charge_pct.std: low
  feed_tph.mean: high
  rock_charge_pct.rms_error: low   # about the setpoint, so it counts the estimator's bias too
  feed_tph.travel_per_h: low
