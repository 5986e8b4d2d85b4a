# A single-stage run-of-mine mill with sump and cyclone, much used as a benchmark for control.
# The figures are model-transcribed from secondary copies of the paper.
format: 1
type: lumped_circuit
title: Le Roux's lumped single-stage circuit
citation: >-
  J. D. le Roux, I. K. Craig, D. G. Hulbert and A. L. Hinde, Minerals Engineering 43-44 (2013)

mill:
  volume_m3: 59.12
  peak_power_kw: 1662
  speed_pct_critical: 71.2
  peak_filling: 0.34
  peak_rheology: 0.57
  filling_loss: 0.5
  rheology_loss: 0.5
  thickest_slurry: 0.6
  discharge_per_h: 84
  ball_energy_kwh_t: 90
  steel_density_t_m3: 7.85

ore:
  density_t_m3: 3.2
  rocks_pct: 46.5
  fines_pct: 5.5
  rock_energy_kwh_t: 6.03       # both energies rise with hardness
  fines_energy_kwh_t: 29.6
  fines_energy_per_filling: 0.01

cyclone:
  split_flow_m3h: 129
  low_flow_bypass: 0.6
  choking_solids: 0.7
  underflow_solids: 0.6
  underflow_factor: 0.87

# The published point. It is only nearly steady; a run starts from the steady state beside it.
flows:
  feed_tph: 65.2
  feed_water_m3h: 4.64
  sump_water_m3h: 140.5
  cyclone_flow_m3h: 374
  balls_tph: 5.69

load:
  water_m3: 4.85
  solids_m3: 4.90
  fines_m3: 1.09
  rocks_m3: 1.82
  balls_m3: 8.51
  sump_water_m3: 4.11
  sump_solids_m3: 1.88
  sump_fines_m3: 0.42
