# The ore turns harder for four hours, at the same feed size. Lower A×b is harder.
format: 1
title: Harder ore for four hours
plant: northparkes
duration: 8 h

disturbances:
  - {signal: axb, at: 1 h, by: -15 %, over: 10 min, until: 5 h}

limits:
  power_kw: {max: 2950}

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
