# Very hard, coarse ore arrives while the mill is already working hard. Left alone it fills
# until the interlock cuts the feed at 45 % total charge, and gives it back at 35 %.
format: 1
title: Ore that the mill cannot take at this rate
plant: northparkes
duration: 8 h

start: {feed_tph: 200}    # the steady state to start from

disturbances:
  - {signal: axb, at: 1 h, by: -40 %, over: 20 min}
  - {signal: f80_mm, at: 1 h, by: 20 %, over: 20 min}

report:
  signals: [total_charge_pct, power_kw]

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
