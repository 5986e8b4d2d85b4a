# How the controllers of site and site-large were tuned, each in 100 trials:
#   sagmpc tune site-tuning --controller override
#   sagmpc tune site-tuning --controller expert
#   sagmpc tune site-tuning --controller mpc --set limits.weight_t.max=192
#     --set duration="4 h" --set tune.draws=3 --set tune.unseen_draws=8
# For the large mill, add --set scenario=site-large, and set that limit to 1364, 1364 and 1400.
#
# No searched MPC beat the default on unseen draws, so the MPC keeps its defaults. Each rival has
# the better of its searched and starting settings, with margins and top speed set on other seeds.
#
# A few draws cannot say how often a wrong load cell lets the true weight pass its limit. So here
# the load cell is right, and the limit is lower by two sigmas of its calibration. The MPC keeps
# such a margin by itself.
format: 1
title: Most tonnes at a typical site, within its limits for 95 % of the time
scenario: site

set:
  duration: 6 h
  site: {weight_zero_pct: 0, weight_span_pct: 0}
  limits.weight_t.max: 183
seed: 7

measures:
  feed_tph.mean: high
  time_over_pct: low
  weight_t.std: low
  feed_tph.travel_per_h: low

tune:
  objective: {feed_tph.mean: -1}
  at_most: {time_over_pct: 5}
  trials: 100
  draws: 5
  unseen_draws: 6
