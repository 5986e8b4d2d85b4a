# The steadier the power, the less a controller must back off from its limit. So both controllers
# of throughput are tuned for that alone, with the same effort:
#   sagmpc tune throughput-tuning --controller pid
#   sagmpc tune throughput-tuning --controller mpc
format: 1
title: Steadiest power under variable ore
scenario: throughput

set:
  duration: 8 h
  start: {power_kw: 2930}
seed: 3

measures:
  power_kw.std: low
  feed_tph.travel_per_h: low

tune:
  objective: {power_kw.std: 1}
  trials: 24
  draws: 2
  unseen_draws: 6
