# The 10 x 5 model of Northparkes Module 1 that the thesis read from operating data of October 1997.
# Nominal values and responses are published, and model-transcribed. The rest is assumed.
# The charges, T80 and feed solids are soft sensors there, so here they count as instruments.
format: 1
type: linear
title: Northparkes 10 x 5 linear model
citation: >-
  T. A. Apelt, Inferential Measurement Models for Semi-autogenous Grinding Mills,
  PhD thesis, University of Sydney, 2007, Tables 8.6 to 8.8
sample: 1 min
horizon: 1 h

# A concern is an equal-concern error; for an MV, the change in one minute that costs as much.
manipulated:
  feed_tph: {nominal: 225, label: Fresh feed, concern: 1, travel: {max: 300, rate: 10}}
  feed_water_m3h:
    {nominal: 75, label: Feed water, concern: 0.5, travel: {max: 150, rate: 5}, duty: resting}
  sump_water_m3h:
    {nominal: 90, label: Sump water, concern: 0.5, travel: {max: 150, rate: 5}, duty: resting}
  balls_tph: {nominal: 2.5, label: Ball addition, concern: 0.02, travel: {max: 5}}

disturbances:
  f80_mm: {nominal: 65, label: Feed size F80, concern: 1, instrument: {}}

outputs:
  weight_t: {nominal: 185, label: Mill weight, concern: 0.75, instrument: {noise: 0.5}}
  power_kw: {nominal: 2825, label: Mill power, concern: 15, instrument: {noise_pct: 1}}
  rock_charge_pct: {nominal: 12, label: Rock charge, concern: 0.1, instrument: {noise: 0.1}}
  ball_charge_pct: {nominal: 12, label: Ball charge, concern: 0.02, instrument: {noise: 0.02}}
  scats_tph: {nominal: 80, label: Scats, concern: 2.5, instrument: {noise_pct: 5}}
  cyclone_flow_m3h: {nominal: 440, label: Cyclone feed, concern: 5, instrument: {noise_pct: 2}}
  cyclone_solids_pct:
    {nominal: 45, label: Cyclone feed solids, concern: 0.5, instrument: {noise: 0.5}}
  t80_mm: {nominal: 13, label: Transfer size T80, concern: 0.1, instrument: {noise: 0.1}}
  feed_solids_pct: {nominal: 72, label: Mill feed solids, concern: 0.5, instrument: {noise: 0.3}}
  total_water_m3h: {nominal: 165, label: Water added, concern: 5, instrument: {noise_pct: 1}}

responses:
  # Table 8.8: the mill's contents integrate, without dead time.
  weight_t:
    feed_tph: {slope_per_min: 0.025}
    balls_tph: {slope_per_min: 0.024}
    f80_mm: {slope_per_min: 0.025}
  power_kw:
    feed_tph: {slope_per_min: 0.782}
    balls_tph: {slope_per_min: 2.606}
    f80_mm: {slope_per_min: 0.719}
  rock_charge_pct:
    feed_tph: {slope_per_min: 0.037}
    balls_tph: {slope_per_min: -0.312}
    f80_mm: {slope_per_min: 0.037}
  ball_charge_pct:
    feed_tph: {slope_per_min: -8.0e-6}
    balls_tph: {slope_per_min: 0.013}
    f80_mm: {slope_per_min: -8.0e-6}

  # Tables 8.6 and 8.7.
  scats_tph:
    feed_tph: {gain: 1.66, lag: 64 min, dead_time: 7 min}
    balls_tph: {gain: 3.01, lag: 13 min, dead_time: 5 min}
    f80_mm: {gain: -0.13, lag: 2 min, dead_time: 5 min}
  cyclone_flow_m3h:
    feed_tph: {gain: 3.86, lag: 42 min, dead_time: 10 min}
    feed_water_m3h: {gain: 4.11, lag: 8 min, dead_time: 2 min}
    sump_water_m3h: {gain: 1.25, lag: 2 min, dead_time: 4 min}
    balls_tph: {gain: -38.7, lag: 13 min, dead_time: 5 min}
    f80_mm: {gain: -1.77, lag: 2 min, dead_time: 7 min}
  cyclone_solids_pct:
    feed_tph: {gain: 0.10, lag: 42 min, dead_time: 10 min}
    feed_water_m3h: {gain: -0.012, lag: 8 min, dead_time: 2 min}
    sump_water_m3h: {gain: -0.13, lag: 2 min, dead_time: 2 min}
    balls_tph: {gain: 0.41, lag: 13 min, dead_time: 5 min}
    f80_mm: {gain: -0.041, lag: 7 min, dead_time: 2 min}
  t80_mm:
    feed_tph: {gain: 0.09, lag: 62 min, dead_time: 8 min}
    balls_tph: {gain: 1.50, lag: 13 min, dead_time: 5 min}
    f80_mm: {gain: 0.024, lag: 19 min, dead_time: 11 min}
  feed_solids_pct:
    feed_tph: {gain: 0.08, lag: 2 min, dead_time: 5 min}
    feed_water_m3h: {gain: -0.23, lag: 2 min, dead_time: 2 min}
  total_water_m3h:
    feed_water_m3h: {gain: 1.0, lag: 2 min, dead_time: 2 min}
    sump_water_m3h: {gain: 1.0, lag: 2 min, dead_time: 2 min}

setpoints: [rock_charge_pct, ball_charge_pct]
loops: {feed_tph: power_kw}
