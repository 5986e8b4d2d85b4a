# The plant sabc, with its ore split into a hard and a soft component in place of its blend.
# UNCALIBRATED: made from nameplate data alone, with no survey.
# Made by `sagmpc fit plant`. A value with no mark is from the survey file. The marks are:
#   fitted     chosen so that the model gives the survey's figures
#   inferred   not measured, but follows from what was
#   assumed    a usual value; give your own in the survey file and fit again
#   predicted  from the ore tests, by Morrell's method
#   sized      designed for this feed rate and grind; put your own here
format: 1
type: sag_circuit
title: An invented 34 ft SABC circuit (uncalibrated), with hard and soft ore
citation: "UNCALIBRATED: made from nameplate data alone, with no survey. The circuit is invented, and stands for no real site."

sieves_mm: [
  180.76, 152, 106, 75, 53, 37.5, 26.5, 19, 13.2, 9.5, 6.7, 4.75, 3.35, 2.36, 1.7, 1.18,
  0.85, 0.6, 0.425, 0.3, 0.212, 0.15, 0.106, 0.075, 0.053, 0.038
  ]

mill:
  diameter_m: 10.16             # Diameter
  belly_length_m: 5.18          # Length of the cylinder
  trunnion_diameter_m: 2.54     # assumed: Diameter at the narrow end of each cone
  cone_angle_deg: 15            # assumed: Angle of both cones; 0 for flat ends
  speed_pct_critical: 75        # Usual speed
  rock_porosity: 0.27           # assumed: Voids in a bed of rock and pebbles
  power_factor: 1.26            # assumed: Morrell's k, which multiplies the power of the charge
  tare_t: 0                     # assumed: Load cell reading of the empty mill with new liners
  flight_share: 0.5             # assumed: Share of the charge in flight that the load cell or bearing does not feel

grate:
  open_fraction: 0.1            # Open area over the mill's cross-section
  radial_position: 0.8          # assumed: Mean radial position of the open area, as a fraction of the radius
  water_like_mm: 0.5            # assumed: Particles below this size leave as water does
  slot_mm: 30                   # Slot width
  port_mm: 65                   # Pebble port size
  port_fraction: 0.08           # assumed: The ports' share of the open area
  discharge_factor: 4.893245    # fitted: Multiplies the flow through the charge
  speed_exponent: 0             # assumed: Flow through the charge goes with speed to this power
  pebble_factor: 1              # assumed: Multiplies the flow of pebbles through the grate
  pebble_flow_exponent: 2       # assumed: That flow also goes with the slurry's, to this power
  pebble_speed_exponent: 1      # assumed: And with speed, to this power

balls:
  charge_pct: 13                # Balls and their voids, in % of mill volume; 0 for an autogenous mill
  new_mm: 125                   # assumed: Diameter of new balls
  sizes_mm: [125, 88, 62]       # assumed: Mean size of each ball class, largest first
  shares_pct: [51, 35, 14]      # assumed: Each class's share of the ball mass
  consumption_tph: 0.8107       # assumed: New balls that keep this charge steady

ore:
  density_t_m3: 2.72            # Density of the solid
  impact_a: 60                  # assumed: A of the drop weight test
  impact_b: 0.686709            # inferred: b of the drop weight test
  abrasion_ta: 0.394353         # inferred: ta of the tumbling test
  work_index_kwh_t: 15.25       # inferred: Bond ball mill work index
  moisture_pct: 2               # assumed: Water in % of the wet ore
  components:                   # assumed: two ores, of half and twice the usual A × b
    hard: {axb: 20.6}
    soft: {axb: 82.4}

feed:
  ore_tph: 1081                 # predicted: Dry fresh ore
  retained_pct: [               # assumed: Its sizes: one value for each sieve, then the pan
    0, 0.545, 10.119, 20.915, 14.578, 12.62, 12.824, 4.656, 6.902, 4.469, 3.422, 1.996,
    1.244, 0.918, 0.716, 0.544, 0.403, 0.404, 0.304, 0.303, 0.205, 0.199, 0.199, 0.199,
    0.204, 0.1, 1.011
    ]
  water_m3h: 445.3              # assumed: Water added to the mill
  sump_water_m3h: 1619          # sized: Water added to the sump
  underflow_return_pct: 0       # Share of the cyclone's underflow that goes back to the mill

load:
  ore_t: 189.8825               # inferred: Ore of all sizes
  retained_pct: [               # inferred: Its sizes: one value for each sieve, then the pan
    0, 0.27795, 7.59889, 20.59451, 23.38721, 16.65593, 9.78333, 3.81623, 2.97576, 1.88945,
    1.42717, 1.15767, 1.05775, 0.98773, 0.86635, 0.88627, 0.73322, 0.7147, 0.63451, 0.60826,
    0.56054, 0.51456, 0.46763, 0.41454, 0.36427, 0.29209, 1.33348
    ]
  water_t: 8.590281             # inferred: Water

breakage:
  knots_mm: [0.25, 4, 16, 44.8, 128] # assumed: Sizes at which rates are given, finest first
  rates_per_h: [9.879658, 60.34366, 49.50312, 10.73572, 12.60508] # fitted: Breakage rate at each knot
  appearance_exponent: 0.875    # assumed: The exponent of King's appearance function

screen:
  d50c_mm: 12                   # assumed: Corrected cut size
  sharpness: 8                  # assumed: Whiten's alpha

crusher:
  k1_mm: 13                     # assumed: Nothing below this size is broken
  k2_mm: 26                     # assumed: Everything above this size is broken
  appearance_exponent: 0.9      # assumed: The exponent of King's appearance function
  capacity_tph: 520             # The most that it takes

ball_mills:
  diameter_m: 5.5               # Diameter inside the liners
  speed_pct_critical: 75        # Speed
  ball_charge_pct: 30           # Balls with their voids, in % of the mill's volume
  count: 2                      # Number of mills
  length_m: 8.2                 # Length of the cylinder

sump:
  volume_m3: 191                # sized: Volume up to the overflow

pump:
  rated_m3h: 6890               # sized: Flow at its duty point, at full speed
  rated_head_m: 28.157          # sized: Head at that point
  speed_pct: 80                 # sized: Usual speed, in % of full speed

cyclones:
  count: 16                     # sized: Cyclones installed
  diameter_m: 0.66              # sized: Cylinder diameter
  inlet_m: 0.185                # sized: Inlet diameter
  vortex_finder_m: 0.231        # sized: Overflow diameter
  apex_m: 0.1296                # sized: Underflow diameter
  cylinder_length_m: 0.528      # sized: Length of the cylinder
  cone_angle_deg: 15            # sized: Full angle of the cone
  capacity_constant: 650        # sized: Nageswararao's KQ0, which sets the pressure
  cut_constant: 0.0001519       # sized: Nageswararao's KD0, which sets the cut size
  sharpness: 2.5                # sized: Whiten's alpha
  open: 10                      # sized: Cyclones that are usually open

moves:
  speed_pct_critical: {min: 60, max: 80, rate: 1}
