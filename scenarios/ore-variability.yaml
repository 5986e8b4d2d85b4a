# A day of ore whose hardness and size wander together.
format: 1
title: A day of variable ore
plant: northparkes
duration: 24 h
seed: 1

disturbances:             # a seeded wander: change the seed for another day's ore
  - {signal: axb, sigma: 10 %, correlation_time: 3 h}
  # Hard ore (low A×b) comes out of the pit coarser, hence the negative correlation.
  - {signal: f80_mm, sigma: 6 %, correlation_time: 2 h, follows: axb, correlation: -0.6}

limits:
  power_kw: {max: 2950}

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
