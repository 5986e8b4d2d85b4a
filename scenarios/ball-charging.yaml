# Four tonnes of balls go in as one batch, and the mill then grinds its rock faster.
# A move that a controller does not make follows the disturbances, so all get the same batch.
format: 1
title: A batch of balls
plant: northparkes
duration: 8 h

disturbances:
  - {signal: balls_tph, at: 1 h, to: 8.14, until: 90 min}

setpoints:
  ball_charge_pct: null   # not held: the operator charges the balls

report:
  signals: [power_kw, weight_t]

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc, manipulate: [feed_tph]}
