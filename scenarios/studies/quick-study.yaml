# A small study to copy and edit. Run it with: sagmpc sweep quick-study
format: 1
title: Two MPC tunings against a PID, on four ores
scenario: feed-size       # a shipped name, a path, a scenario written out, or a list of them
compare: [pid_rock, mpc]  # controllers of the scenario; the first is the baseline

# Keys are those of the scenario, joined by dots as in --set.
set:                      # the same in every run
  duration: 90 min
  disturbances.0.at: 10 min

grid:                     # every combination is run
  controllers.mpc.move_suppression: [0.5, 2]

random:                   # each draw takes one value of each, and a noise seed of its own
  disturbances.0.by: {min: 5 %, max: 15 %}
  mismatch.breakage_rates: {mean: 1, sigma: 0.05, min: 0.9, max: 1.1}
draws: 4
seed: 1

measures:                 # which way is better; the first two make the trade-off front
  rock_charge_pct.std: low
  feed_tph.travel_per_h: low
  feed_tph.mean: high
