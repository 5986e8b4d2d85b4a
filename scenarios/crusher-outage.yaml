# The pebble crusher is bypassed for three hours, so scats return uncrushed.
# Its status is measured, which lets the MPC act before the load moves.
format: 1
title: Pebble crusher off for three hours
plant: northparkes
duration: 8 h

disturbances:
  - {signal: crusher_on, at: 1 h, to: 0, until: 4 h}

limits:
  power_kw: {max: 2950}

report:
  signals: [scats_tph, t80_mm]

controllers:
  manual: {type: manual}
  pid: {type: pid}        # feed rate on power, tuned from the model
  pid_rock:               # feed rate on the estimated rock charge
    type: pid
    loops: [{move: feed_tph, hold: rock_charge_pct}]
  mpc: {type: nmpc}
