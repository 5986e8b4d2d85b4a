# The nameplate data behind the plant large-mill. The mill is invented: it is of a common size
# and duty, and stands for no real site. That plant has the published model's grate and load cell,
# and Northparkes's discharge factor, so a fit of this file holds less slurry than it does.
format: 1
type: survey
title: An invented 36 ft variable-speed SAG mill
citation: The mill is invented, and stands for no real site.

mill:
  diameter_m: 10.8
  belly_length_m: 5.5
  speed_pct_critical: 72
  tare_t: 900

balls:
  charge_pct: 13

ore:
  impact_a: 60
  impact_b: 0.9

readings:
  feed_tph: 2300
  f80_mm: 80
  fines_pct: 34
  total_charge_pct: 25

crusher:
  setting_mm: 13

instruments:
  bearing_pressure_kpa: {noise: 10}
  speed_rpm: {noise: 0.01}
  fines_pct: {noise: 2}       # a belt camera

moves:
  speed_pct_critical: {min: 60, max: 80, rate: 1}
