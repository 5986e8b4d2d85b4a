# UNCALIBRATED: made from nameplate data alone, with no survey.
# Made by `sagmpc fit plant`. A value with no mark is from the survey file. The marks are:
#   fitted     chosen so that the model gives the survey's figures
#   inferred   not measured, but follows from what was
#   assumed    a usual value; give your own in the survey file and fit again
format: 1
type: sag_circuit
title: fine-feed (uncalibrated)
citation: "UNCALIBRATED: made from nameplate data alone, with no survey."

sieves_mm: [
  180.76, 152, 106, 75, 53, 37.5, 26.5, 19, 13.2, 9.5, 6.7, 4.75, 3.35, 2.36, 1.7, 1.18,
  0.85, 0.6, 0.425, 0.3, 0.212, 0.15, 0.106, 0.075, 0.053, 0.038
  ]

mill:
  diameter_m: 10.8              # Diameter
  belly_length_m: 5.3           # Length of the cylinder
  trunnion_diameter_m: 2.7      # assumed: Diameter at the narrow end of each cone
  cone_angle_deg: 15            # assumed: Angle of both cones; 0 for flat ends
  speed_pct_critical: 67        # Usual speed
  power_factor: 1.26            # assumed: Morrell's k, which multiplies the power of the charge
  tare_t: 0                     # assumed: Load cell reading of the empty mill with new liners

grate:
  open_fraction: 0.18           # assumed: Open area over the mill's cross-section
  radial_position: 0.8          # assumed: Mean radial position of the open area, as a fraction of the radius
  water_like_mm: 0.5            # assumed: Particles below this size leave as water does
  slot_mm: 26.5                 # assumed: Slot width
  port_mm: 74                   # assumed: Pebble port size
  port_fraction: 0.08           # assumed: The ports' share of the open area
  discharge_factor: 2.231       # assumed: Multiplies the flow through the charge

balls:
  charge_pct: 15                # Balls and their voids, in % of mill volume
  new_mm: 125                   # assumed: Diameter of new balls
  sizes_mm: [125, 88, 62]       # assumed: Mean size of each ball class, largest first
  shares_pct: [51, 35, 14]      # assumed: Each class's share of the ball mass
  consumption_tph: 1.988        # assumed: New balls that keep this charge steady

ore:
  density_t_m3: 2.7             # assumed: Density of the solid
  impact_a: 55                  # A of the drop weight test
  impact_b: 1                   # b of the drop weight test
  abrasion_ta: 0.2096           # assumed: ta of the tumbling test
  moisture_pct: 2               # assumed: Water in % of the wet ore

feed:
  ore_tph: 2650                 # Dry fresh ore
  retained_pct: [               # assumed: Its sizes: one value for each sieve, then the pan
    0, 0, 0.23, 7.633, 19.564, 16.202, 12.788, 12.696, 6.527, 5.911, 5.326, 3.605, 2.264,
    1.353, 0.906, 0.827, 0.524, 0.44, 0.406, 0.324, 0.305, 0.221, 0.197, 0.199, 0.2, 0.2,
    1.153
    ]
  water_m3h: 1092               # assumed: Water added to the mill
  sump_water_m3h: 1422          # assumed: Water added to the sump
  underflow_return_pct: 0       # Share of the cyclone's underflow that goes back to the mill

load:
  ore_t: 243.9                  # inferred: Ore of all sizes
  retained_pct: [               # inferred: Its sizes: one value for each sieve, then the pan
    0, 0, 0.242, 9.027, 25.331, 20.384, 12.186, 6.892, 4.28, 3.29, 2.349, 1.861, 1.65,
    1.481, 1.272, 1.301, 1.052, 1.002, 0.882, 0.822, 0.75, 0.662, 0.582, 0.501, 0.428,
    0.346, 1.427
    ]
  water_t: 14.28                # inferred: Water

breakage:
  knots_mm: [0.25, 4, 16, 44.8, 128] # assumed: Sizes at which rates are given, finest first
  rates_per_h: [10.46, 63.7, 51.32, 11.12, 13.04] # fitted: Breakage rate at each knot
  appearance_exponent: 0.875    # assumed: The exponent of King's appearance function

screen:
  d50c_mm: 10                   # assumed: Corrected cut size
  sharpness: 8                  # assumed: Whiten's alpha

crusher:
  k1_mm: 13                     # assumed: Nothing below this size is broken
  k2_mm: 26                     # assumed: Everything above this size is broken
  appearance_exponent: 0.9      # assumed: The exponent of King's appearance function
