# Nameplate data, from which `sagmpc fit plant FILE` makes a rough plant with no survey.
# The plant is marked as uncalibrated. It holds the stated charge at the stated throughput, but
# its breakage curve, scats and product size are borrowed from Northparkes. Use it to try control
# ideas at your scale, not to forecast your mill. The figures below are an invented example.
format: 1
type: survey
title: A 10.2 m SAG mill from nameplate data

mill:                         # inside the liners
  diameter_m: 10.2
  belly_length_m: 4.9
  speed_pct_critical: 76

balls:
  charge_pct: 12              # with voids, of the whole mill volume; 0 for an autogenous mill

ore:
  impact_a: 65                # A and b of the drop weight test
  impact_b: 0.7

readings:
  feed_tph: 1100              # dry
  f80_mm: 110
  total_charge_pct: 26        # balls and rock
  # power_kw: 9500            # if you know it at this charge
  # scats_tph: 250            # if you know them; else they are kept under 40 % of the feed
  # fines_pct: 30             # feed under a quarter of the F80

crusher:                      # delete if the pebbles return uncrushed
  setting_mm: 13

# Any key of the full template (`sagmpc new northparkes-survey`) may be added. These matter most:
# grate: {open_fraction: 0.12, slot_mm: 25, port_mm: 65, port_fraction: 0.3}
# screen: {aperture_mm: 12}
# feeders: {fine: {share_pct: 80}, coarse: {share_pct: 20, f80_mm: 150}}   # separate belts
# underflow_return_pct: 100   # a single-stage circuit
