# The ore turns 10 % harder. Nothing measures that: the filter infers it from five instruments.
format: 1
title: Harder ore in the lumped circuit
plant: le-roux-2013
duration: 4 h

disturbances:
  - {signal: fines_energy_kwh_t, at: 30 min, by: 10 %}
  - {signal: rock_energy_kwh_t, at: 30 min, by: 10 %}

# Total charge, sump volume and product fineness are held where the circuit starts.
# Both controllers have the same three moves.
controllers:
  # Gains, integral times and filters were optimised together on this step, with another seed,
  # for the cost that the MPC minimises. `{type: pid}` alone gives the slower SIMC tuning.
  pid:
    type: pid
    loops:
      - {move: feed_tph, hold: total_charge_pct, gain: 21.9, integral_time: 23.5 min, filter: 7.6 min}
      - {move: cyclone_flow_m3h, hold: sump_volume_m3, gain: -24.5, integral_time: 11 min, filter: 1.6 min}
      - {move: sump_water_m3h, hold: fineness_pct, gain: 0.51, integral_time: 30 s, filter: 20 s}
  mpc: {type: nmpc}
