# Most tonnes at a simulated working site: the instruments are out of calibration, the ore varies,
# the feed stops now and then, and the model is not the plant. Each seed is another site.
format: 1
title: Most tonnes at a typical site, Northparkes
plant: northparkes-two-ores   # the truth: a hard and a soft ore
model: northparkes            # the model of the filter and the controllers: one ore
site: typical                 # or change some, as in {stops_per_day: 0, weight_zero_pct: 5}
duration: 8 h
seed: 1

maximise: feed_tph

limits:                       # risk is the share of time that the MPC may spend past one
  power_kw: {max: 3050, risk: 2 %}
  weight_t: {max: 192, risk: 2 %}
  scats_tph: {max: 115, risk: 2 %}
  t80_mm: {max: 28, risk: 2 %}
  impact_margin_deg: {min: -8, risk: 2 %}     # below 0, balls land beyond the toe
  speed_pct_critical: {min: 68, max: 80}      # a limit frees the speed

controllers:                  # as the study site-tuning left them
  override:
    type: override
    estimator: none
    back_off: {power_kw: 40, weight_t: 8, scats_tph: 15}   # weight's covers the load cell's error
    water_ratio: 0.47
    top_speed: 78
    speed_gap: 25
  expert:
    type: expert
    estimator: none
    back_off: {power_kw: 45, weight_t: 7, scats_tph: 15}
    water_ratio: 0.4
    top_speed: 78.3
    every: 1.82 min
    window: 7.26 min
    band: 1.89
    weight_trend: 0.0341
    power_trend: 15.1
    feed_step: 2.35
    speed_step: 0.147
  mpc: {type: nmpc, working: [feed_water_m3h]}
