# Six weeks, in which wear takes 38 t off the load cell and widens the mill.
# All three runs hold the estimated rock charge. They differ in what their estimator knows of wear.
# It takes a minute or two.
format: 1
title: Six weeks of liner wear
description: >-
  The liner wears 10 % faster than the model says, and the mill is never inspected. The filter
  learns the rate, because the ore keeps returning to its usual size and hardness. The algebraic
  estimator is given the model's rate in one run. In the other it has a constant tare, takes the
  lost steel for lost rock, and overloads the mill.
plant: northparkes
duration: 42 d
sample: 10 min

mismatch:
  liner_wear: 1.1

disturbances:
  - {signal: axb, sigma: 4 %, correlation_time: 12 h}

report:
  signals: [weight_t, liner_t]

controllers:
  ekf:
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  known_wear:
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
    estimator: {type: algebraic, filter: 30 min, liner_wear_tph: 0.038}
  constant_tare:
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
    estimator: {type: algebraic, filter: 30 min}
