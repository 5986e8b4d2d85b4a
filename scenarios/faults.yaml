# Instruments and the feeder fail in turn while the ore is harder and coarser.
# Kinds for a reading: bias, drift, freeze, spike, dropout.
# Kinds for a manipulated signal: hang_up, stuck, manual.
format: 1
title: Faults during harder, coarser ore
plant: northparkes
duration: 8 h

disturbances:
  - {signal: f80_mm, at: 1 h, by: 15 %, over: 10 min}
  - {signal: axb, at: 1 h, by: -15 %, over: 10 min}

faults:
  - {kind: freeze, signal: weight_t, at: 55 min, until: 115 min}
  - {kind: spike, signal: power_kw, at: 150 min, size: 400}
  - {kind: dropout, signal: scats_tph, at: 3 h, until: 210 min}
  - {kind: hang_up, signal: feed_tph, at: 4 h, until: 255 min, to: 60}
  - {kind: bias, signal: weight_t, at: 330 min, until: 6 h, size: 8}
  - {kind: manual, signal: feed_tph, at: 390 min, until: 7 h, to: 140}

report:
  signals: [power_kw]

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
