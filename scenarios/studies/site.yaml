# Does the MPC mill more than the control that sites run? Each draw is another simulated site.
# 600 runs. For a first look: sagmpc sweep site --set draws=5
format: 1
title: MPC against override and expert control at typical sites, on two mills
description: >-
  The true mill grinds a hard and a soft ore, and the model has one. Instruments and model are off
  by amounts that are assumed, not measured. No controller was tuned on these draws.
scenario: [site, site-large]
draws: 100
seed: 20
time_limit: 5 min

measures:
  feed_tph.mean: high
  time_over_pct: low      # past any limit, judged on the truth
  weight_t.std: low
  feed_tph.travel_per_h: low
