format: 1
type: sag_circuit
title: "Northparkes Module 1 SAG circuit, 1997 survey"
citation: "T. A. Apelt, Inferential Measurement Models for Semi-autogenous Grinding Mills, PhD thesis,
  University of Sydney, 2007, appendices B and C. Transport times, the interlock, instruments and moves
  are assumed."
sieves_mm: [180.76, 152, 106, 75, 53, 37.5, 26.5, 19, 13.2, 9.5, 6.7, 4.75, 3.35, 2.36, 1.7, 1.18,
      0.85, 0.6, 0.425, 0.3, 0.212, 0.15, 0.106, 0.075, 0.053, 0.038]
mill:
  diameter_m: 7.12
  belly_length_m: 3.53
  trunnion_diameter_m: 1.6
  cone_angle_deg: 15
  speed_pct_critical: 75.8
  porosity: 0.4
  power_factor: 1.26
  tare_t: 66.11
grate:
  open_fraction: 0.179
  radial_position: 0.8031
  water_like_mm: 0.5427
  slot_mm: 26.5
  port_mm: 74.11
  port_fraction: 0.0829
  discharge_factor: 2.231
balls:
  charge_pct: 14.2
  new_mm: 125
  sizes_mm: [127, 89, 63]
  shares_pct: [51, 35, 14]
  consumption_tph: 0.14
liner:
  shell_diameter_m: 7.32
  plate_mm: 50
  high_lifters: 24
  high_lifter_mm: 180
  low_lifters: 24
  low_lifter_mm: 75
  lifter_width_mm: 200
  grate_mm: 100
  grate_segments: 24
  life: 42 d
ore:
  density_t_m3: 2.7
  impact_a: 75.8
  impact_b: 0.45
  abrasion_ta: 0.13
  moisture_pct: 2
feed:
  ore_tph: 185
  retained_pct: [0, 0.8, 11.4, 21.4, 14.1, 12.6, 12.4, 4.4, 7, 4.3, 3.3, 1.9, 1.2, 0.9, 0.7, 0.53,
        0.4, 0.4, 0.3, 0.3, 0.2, 0.2, 0.2, 0.2, 0.2, 0.1, 1]
  water_m3h: 76.2
  sump_water_m3h: 99.25
  underflow_return_pct: 0
load:
  ore_t: 45.7
  retained_pct: [0, 0.5, 7.8, 19.5, 20.4, 16.8, 11.5, 5.3, 3, 1.8, 1.3, 1.2, 1.1, 1, 0.9, 0.8, 0.7,
        0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.5, 0.4, 0.4, 1.6]
  water_t: 2.1
breakage:
  knots_mm: [0.25, 4, 16, 44.8, 128]
  rates_per_h: [7.899, 48.11, 38.76, 8.396, 9.847]
  appearance_exponent: 0.8968
screen:
  d50c_mm: 9.723
  sharpness: 8.828
  water_to_fines_pct: 99.94
crusher:
  k1_mm: 38.46
  k2_mm: 64.12
  k3: 2.3
  t10_pct: 12.18
  appearance_exponent: 0.8771
cyclone:
  count: 1
  diameter_m: 0.66
  inlet_m: 0.215
  vortex_finder_m: 0.28
  apex_m: 0.14
  cylinder_length_m: 0.449
  cone_angle_deg: 20
  capacity_constant: 378.15
  cut_constant: 6.451e-05
  water_constant: 18.41
  sharpness: 2.692
  fish_hook: 0.5831
transport:
  feed_belt: 2 min
  pebble_belt: 3 min
  sump: 2 min
overload:
  trip_pct: 45
  restore_pct: 35
instruments:
  power_kw:
    noise_pct: 1
  weight_t:
    noise: 0.5
  scats_tph:
    noise_pct: 5
  cyclone_flow_m3h:
    noise_pct: 2
  cyclone_solids_pct:
    noise: 0.5
  feed_tph:
    noise_pct: 1
  feed_water_m3h:
    noise_pct: 1
  sump_water_m3h:
    noise_pct: 1
moves:
  feed_tph:
    min: 0
    max: 300
    rate: 10
  feed_water_m3h:
    min: 0
    max: 150
    rate: 5
  sump_water_m3h:
    min: 0
    max: 150
    rate: 5
  balls_tph:
    min: 0
    max: 3
