# Most tonnes at a simulated working site: the instruments are out of calibration, the ore varies,
# the feed stops now and then, and the model is not the plant. Each seed is another site.
format: 1
title: Most tonnes at a typical site, on the large mill
plant: large-mill-two-ores   # the truth: a hard and a soft ore
model: large-mill            # the model of the filter and the controllers: one ore
site: typical                 # or change some, as in {stops_per_day: 0, weight_zero_pct: 5}
duration: 8 h
seed: 1

maximise: feed_tph

limits:                       # risk is the share of time that the MPC may spend past one
  power_kw: {max: 13500, risk: 2 %}
  weight_t: {max: 1400, risk: 2 %}
  scats_tph: {max: 900, risk: 2 %}
  t80_mm: {max: 16, risk: 2 %}
  impact_margin_deg: {min: 0, risk: 2 %}     # below 0, balls land beyond the toe
  speed_pct_critical: {min: 62, max: 78}      # a limit frees the speed

controllers:                  # as the study site-tuning left them
  override:
    type: override
    estimator: none
    back_off: {power_kw: 223, weight_t: 35, scats_tph: 44}   # weight's covers the load cell's error
    water_ratio: 0.451
    top_speed: 74.8
    speed_gap: 70.8
    loops:
      - {move: feed_tph, hold: weight_t, gain: 17.7, integral_time: 587 s, filter: 56 s}
      - {move: feed_tph, hold: power_kw, gain: 1.58, integral_time: 954 s, filter: 744 s}
      - {move: feed_tph, hold: scats_tph, gain: 2.17, integral_time: 425 s, filter: 27 s}
      - {move: speed_pct_critical, hold: weight_t, gain: -0.0377, integral_time: 2 min, filter: 42 s}
      - {move: speed_pct_critical, hold: power_kw, gain: 0.002, integral_time: 83 s, filter: 65 s}
  expert:
    type: expert
    estimator: none
    back_off: {power_kw: 300, weight_t: 35, scats_tph: 80}
    water_ratio: 0.47
    top_speed: 75
    speed_step: 0.3
  mpc: {type: nmpc, working: [feed_water_m3h]}
