# Harder and coarser ore arrive together, and the model that the filter and the MPC hold
# has the wrong breakage rates. This is the test of soft sensing under mismatch.
format: 1
title: Harder and coarser ore, with a model that is wrong
plant: northparkes
duration: 8 h

disturbances:
  - {signal: f80_mm, at: 1 h, by: 10 %, over: 10 min, until: 5 h}
  - {signal: axb, at: 1 h, by: -10 %, over: 10 min, until: 5 h}

mismatch:                 # the true mill's rates over the model's, finest knot first
  breakage_rates: [1.1, 0.9, 1.1, 0.9, 1.1]

limits:
  power_kw: {max: 2950}

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
