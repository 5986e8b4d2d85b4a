# A search over three upsets, each on mills that differ from the model.
# Every controller gets the same cases, objective and number of trials:
#   sagmpc tune tuning --controller mpc
#   sagmpc tune tuning --controller pid
#   sagmpc tune tuning --controller pid_rock
format: 1
title: Three upsets on mills that differ from the model
scenario: [feed-size, hardness, ore-variability]

set:
  duration: 4 h

random:
  mismatch.breakage_rates: {mean: 1, sigma: 0.05, min: 0.9, max: 1.1, count: 5}
  mismatch.discharge_rate: {mean: 1, sigma: 0.05, min: 0.9, max: 1.1}
seed: 2                   # not that of robustness, which judges the result

measures:                 # shown before and after, beside the objective
  rock_charge_pct.rms_error: low
  feed_tph.travel_per_h: low
  feed_tph.mean: high

tune:
  trials: 20
  draws: 2                # of each scenario; every trial meets the same ones
  unseen_draws: 6         # kept from the search, to judge it

  # cost weighs errors, violations and moves by their concerns. Any sum of measures will do:
  #   objective: {rock_charge_pct.std: 10, feed_tph.mean: -0.1}
  objective: {cost: 1}
  # at_most: {feed_tph.travel_per_h: 40}

  # By default the controller's main settings are searched around their present values. Or:
  # search:
  #   controllers.mpc.move_suppression: {min: 0.2, max: 5, log: true}
  #   controllers.mpc.horizon: {choices: [30 min, 1 h, 2 h]}
  #   estimator.doubts.axb.drift: {min: 0.5, max: 8, log: true}
