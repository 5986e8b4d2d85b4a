# As many tonnes as a 2950 kW limit allows, through the ore of ore-variability.
# Each controller is backed off until it is over the limit 2 % of the time, on average over
# seeds. The steadier one needs less margin, and so mills more.
format: 1
title: Most throughput under a power limit
plant: northparkes
duration: 24 h
seed: 1

disturbances:             # a seeded wander: change the seed for another day's ore
  - {signal: axb, sigma: 10 %, correlation_time: 3 h}
  # Hard ore (low A×b) comes out of the pit coarser, hence the negative correlation.
  - {signal: f80_mm, sigma: 6 %, correlation_time: 2 h, follows: axb, correlation: -0.6}

maximise: feed_tph        # drops the rock charge setpoint; ball charge is still held

limits:
  power_kw: {max: 2950}

controllers:
  pid:
    type: pid
    back_off: {power_kw: 21.9}
    loops:
      # With maximise, its setpoint is the limit. Tuned by the study throughput-tuning.
      - {move: feed_tph, hold: power_kw, gain: 0.645, integral_time: 57.3 min, filter: 1.76 min}
      - {move: balls_tph, hold: ball_charge_pct, response_time: 4 h}
  mpc:
    type: nmpc
    back_off: {power_kw: 9.6}
    manipulate: [feed_tph, balls_tph]
    move_suppression: 0.159   # these three are from throughput-tuning too
    horizon: 131 min
    estimator: {type: ekf, agility: 2.79}
