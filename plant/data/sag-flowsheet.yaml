# The Northparkes SAG mill as one unit among others, to try other connections. Here a made-up
# crusher takes the feed's mid sizes before the mill, and the pebbles join them.
format: 1
type: flowsheet
title: SAG mill with a pre-crusher (made-up example)

feeds:                    # on the sieves of the mill's plant file
  ore:
    solids_tph: 200
    solids_pct: 98
    sizes: {type: gaudin_meloy, size_mm: 170, exponent: 2}

units:
  grizzly: {type: partition, curve: ideal, feed: ore, fine: small, coarse: lumps, d50c_mm: 90}
  bypass: {type: splitter, feed: small, products: [to_crusher, uncrushed], shares_pct: [50]}
  crusher: {type: crusher, feed: [to_crusher, pebbles], product: crushed, k1_mm: 25, k2_mm: 50}
  belt: {type: mixer, feed: [lumps, uncrushed], product: fresh}

  sag:
    type: sag_mill
    plant: northparkes    # the mill, its ore and its breakage rates
    feed: [fresh, crushed]
    solids_pct: 76        # water is added to reach this
    product: discharge
    contents: load
    ball_charge_pct: 14.2

  screen: {type: screen, feed: discharge, undersize: product, oversize: pebbles, d50c_mm: 9.7}
