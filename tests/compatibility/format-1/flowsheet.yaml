# Northparkes Module 1, primary and secondary circuits, at the 1997 survey.
# Values marked "fitted" come from the survey's streams: python -m sagmpc.survey.secondary_fit
# "Assumed" ones have no published source. Flash flotation was not running.
format: 1
type: flowsheet
title: Northparkes Module 1 grinding circuit, 1997 survey
citation: >-
  T. A. Apelt, Inferential Measurement Models for Semi-autogenous Grinding Mills,
  PhD thesis, University of Sydney, 2007, appendices B and C

# SAG mill, screen, pebble crusher and primary cyclone, with all their signals and streams.
# PCOF is the cyclone's overflow, and PCUB its underflow to the ball mill.
primary: northparkes

units:
  feed_chute: {type: mixer, feed: [PCUB, SCUF], product: BMFD}

  ball_mill:
    type: ball_mill
    feed: BMFD
    product: BMDC
    diameter_m: 4.8
    length_m: 7.6
    speed_pct_critical: 75.1
    ball_charge_pct: 33.6
    ball_mm: 58.91
    work_index_kwh_t: 20
    knots_mm: [0.09, 0.45, 2.5, 12]
    log_rates: [1.513, 1.876, 3.752, 1.092]   # fitted
    fitted_on:              # leave these as they are: the rates are scaled from them
      diameter_m: 4.8
      speed_pct_critical: 75.1
      ball_charge_pct: 33.6
      ball_mm: 58.91
      work_index_kwh_t: 20

  trommel:
    type: screen
    feed: BMDC
    water_m3h: 15           # sprays
    undersize: BSUS
    oversize: BSOS
    d50c_mm: 10.88          # fitted
    sharpness: 8.618        # fitted
    water_to_fines_pct: 99.99

  ball_mill_sump: {type: mixer, feed: [BSUS, PCOF], water_m3h: 110.7, product: SCFD}

  secondary_cyclone:
    type: cyclone
    feed: SCFD
    overflow: SCOF
    underflow: SCUF
    count: 7
    diameter_m: 0.362
    inlet_m: 0.103
    vortex_finder_m: 0.14
    apex_m: 0.09
    cylinder_length_m: 0.243
    cone_angle_deg: 10
    capacity_constant: 467.71
    cut_constant: 4.466e-5  # fitted
    water_constant: 18.88   # fitted
    sharpness: 1.215        # fitted
    fish_hook: 0.7009       # fitted

inputs:                     # signals for --set and for scenarios; the ranges are assumed
  secondary_water_m3h:
    {sets: units.ball_mill_sump.water_m3h, min: 0, max: 300, rate: 5, label: Ball mill sump water}
  work_index_kwh_t:
    {sets: units.ball_mill.work_index_kwh_t, min: 5, max: 40, kind: disturbance, label: Work index}

outputs:
  product_p80_um: {of: SCOF.p80_um, set_by: secondary_water_m3h, label: Product size P80}
  circulating_load_pct: {of: SCUF.solids_tph, per: SCOF.solids_tph, set_by: secondary_water_m3h}
  product_solids_pct: {of: SCOF.solids_pct}
  secondary_flow_m3h: {of: SCFD.volume_m3h, label: Secondary cyclone feed}
  secondary_solids_pct: {of: SCFD.solids_pct, label: Secondary cyclone feed solids}

# The rest matters only in scenarios, and is assumed.
lags: {BMDC: 4 min}         # the ball mill and its sump, as one well-mixed volume

instruments:
  product_p80_um: {noise_pct: 2}
  secondary_flow_m3h: {noise_pct: 2}
  secondary_solids_pct: {noise: 0.5}
  secondary_cyclone_pressure_kpa: {noise_pct: 2}
  secondary_water_m3h: {noise_pct: 1}
