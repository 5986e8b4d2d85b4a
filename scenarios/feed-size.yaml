# The feed turns 10 % coarser for four hours. Nothing measures the feed size or the charge:
# the filter infers both from power, weight, scats and the cyclone feed.
format: 1
title: Coarser feed for four hours
plant: northparkes        # a shipped name, or the path of your own plant file
duration: 8 h             # s, min, h or d
sample: 1 min
seed: 1
noise: true

disturbances:
  - {signal: f80_mm, at: 1 h, by: 10 %, over: 10 min, until: 5 h}

estimator: {type: ekf}    # or algebraic; perfect shows the bound

# Rock and ball charge are held where the mill starts, unless you state setpoints:
# setpoints: {rock_charge_pct: 9}

limits:
  power_kw: {max: 2950, priority: 1}       # soft; priority 1 is kept first
  feed_tph: {min: 0, max: 260, rate: 10}   # hard; rate is per minute

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
