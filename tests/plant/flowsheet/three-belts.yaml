# A made-up circuit: two ores on belts of their own, and pebbles that return on a third.
type: flowsheet
ores:
  hard: {axb: 28, work_index_kwh_t: 22}
  soft: {axb: 48, work_index_kwh_t: 12}
feeds:
  north: {ore: hard, solids_tph: 70, solids_pct: 98, sizes: {type: gaudin_meloy, size_mm: 170, exponent: 2}}
  south: {ore: soft, solids_tph: 110, solids_pct: 97, sizes: {type: gaudin_meloy, size_mm: 170, exponent: 2}}
units:
  north_belt: {type: belt, feed: north, product: from_north, delay: 4.3 min}
  south_belt: {type: belt, feed: south, product: from_south, delay: 2 min}
  chute: {type: mixer, feed: [from_north, from_south], product: fresh}
  sag: {type: sag_mill, plant: northparkes, feed: [fresh, returned], water_m3h: 60, product: discharge, contents: load}
  screen: {type: screen, feed: discharge, undersize: product, oversize: pebbles, d50c_mm: 9.7}
  crusher: {type: crusher, feed: pebbles, product: crushed, k1_mm: 25, k2_mm: 50}
  pebble_belt: {type: belt, feed: crushed, product: returned, delay: 3.1 min}
outputs:
  hard_arriving_tph: {of: fresh.hard_tph}
  soft_arriving_tph: {of: fresh.soft_tph}
  hard_product_tph: {of: product.hard_tph}
  soft_product_tph: {of: product.soft_tph}
  hard_load_pct: {of: load.hard_tph, per: load.solids_tph}
