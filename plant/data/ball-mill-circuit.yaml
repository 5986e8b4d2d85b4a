# A made-up ball mill in closed circuit, with a flash flotation cell on part of the underflow.
# The design finds the most feed that still gives the product size.
format: 1
type: flowsheet
title: Ball mill with classifier and flash flotation (made-up example)

feeds:
  rod_mill_product:
    solids_tph: 100
    solids_pct: 75
    sizes:                # these sieves become the flowsheet's, as it gives no sieves_mm
      type: sieves
      unit: mesh
      apertures:   [  6,  8, 10, 14, 20, 28, 35, 48, 65, 100, 150, 200, 270, 400]
      passing_pct: [100, 97, 90, 79, 66, 54, 44, 35, 28,  23,  18,  15,  12,  10]

units:
  sump: {type: mixer, feed: [rod_mill_product, discharge], solids_pct: 58, product: pumped}

  classifier:
    type: partition
    curve: plitt
    feed: pumped
    fine: product
    coarse: underflow
    d50c_mm: 0.15
    sharpness: 2.2
    bypass_pct: 28

  bleed: {type: splitter, feed: underflow, products: [to_flash, to_mill], shares_pct: [30]}

  flash:
    type: flash_flotation
    feed: to_flash
    concentrate: concentrate
    tails: flash_tails
    d50c_mm: 0.09
    water_to_tails_pct: 92

  mill:
    type: kinetic_mill
    feed: [to_mill, flash_tails]
    product: discharge
    breakage: {constants: [0.4, 0.9, 4]}    # as sagmpc fit breakage gives them
    selection: {constants: [0.5, 0.7]}
    holdup_t: 25
    mixers: [0.7, 0.15, 0.15]               # shares of the residence time

outputs:
  circulating_load_pct: {of: underflow.solids_tph, per: rod_mill_product.solids_tph}

design:
  vary:
    feeds.rod_mill_product.solids_tph: {min: 40, max: 200}
    units.classifier.d50c_mm: {min: 0.06, max: 0.3}
  limits:
    product.passing_75um_pct: {min: 60}
    circulating_load_pct: {max: 350}
  maximise: rod_mill_product.solids_tph
