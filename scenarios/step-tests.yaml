# A plant test in open loop: each move goes up and down in turn, and then again in shorter steps.
# Run it, then fit a linear model to the log:
#   sagmpc identify results/step-tests/manual.csv --plant northparkes
# `sagmpc design-test` writes such a plan for any plant.
format: 1
title: Step tests
plant: northparkes
duration: 36 h

disturbances:
  - {signal: feed_tph, at: 1 h, by: 15, until: 3 h}
  - {signal: feed_tph, at: 3 h, by: -15, until: 5 h}
  - {signal: feed_water_m3h, at: 6 h, by: 15, until: 7 h}
  - {signal: feed_water_m3h, at: 7 h, by: -15, until: 8 h}
  - {signal: sump_water_m3h, at: 9 h, by: 20, until: 9.5 h}
  - {signal: sump_water_m3h, at: 9.5 h, by: -20, until: 10 h}
  # Balls cannot be taken out again, so each charge is a short one.
  - {signal: balls_tph, at: 11 h, to: 2.5, until: 12.5 h}

  - {signal: feed_tph, at: 15 h, by: 15, until: 15.5 h}
  - {signal: feed_tph, at: 15.5 h, by: -15, until: 16 h}
  - {signal: feed_tph, at: 16 h, by: 15, until: 16.5 h}
  - {signal: feed_tph, at: 16.5 h, by: -15, until: 19 h}
  - {signal: feed_water_m3h, at: 20 h, by: -15, until: 20.5 h}
  - {signal: feed_water_m3h, at: 20.5 h, by: 15, until: 21 h}
  - {signal: sump_water_m3h, at: 22 h, by: -20, until: 22.5 h}
  - {signal: sump_water_m3h, at: 22.5 h, by: 20, until: 23 h}
  - {signal: balls_tph, at: 23.5 h, to: 2.5, until: 24 h}

  # `identify` validates on this last round.
  - {signal: feed_tph, at: 26 h, by: 10, until: 27.5 h}
  - {signal: feed_tph, at: 27.5 h, by: -10, until: 29 h}
  - {signal: feed_water_m3h, at: 30 h, by: 10, until: 31 h}
  - {signal: sump_water_m3h, at: 31.5 h, by: -15, until: 32 h}
  - {signal: balls_tph, at: 33 h, to: 2.5, until: 34 h}

controllers:
  manual: {type: manual}
