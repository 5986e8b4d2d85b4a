# A made-up quarry: blasted rock through a primary crusher, then a cone crusher in closed circuit
# with a screen. The design finds the cone's setting for a given circulating load.
format: 1
type: flowsheet
title: Two-stage crushing of blasted rock (made-up example)

sieves_mm: [
  2000, 1400, 1000, 710, 500, 355, 250, 180, 125, 90, 63, 45, 31.5, 22.4, 16, 11.2, 8, 5.6, 4, 2, 1
  ]

feeds:
  run_of_mine:
    solids_tph: 600
    sizes:
      type: kuz_ram
      burden_m: 3.5
      spacing_m: 4.2
      bench_m: 12
      hole_mm: 115
      charge_kg: 95
      charge_length_m: 9.5
      drilling_error_m: 0.2
      rock_factor: 10

units:
  gyratory:
    type: crusher
    feed: run_of_mine
    product: crushed
    k1_mm: 110
    k2_mm: 250
    two_modes: {fines_pct: 15, coarse_exponent: 3, fine_exponent: 0.5}   # Whiten's breakage form
    power: {energy_kwh_t: [0.15, 0.05], sizes_mm: [100, 1000], factor: 1.3, no_load_kw: 60}

  screen:
    type: partition
    curve: karra
    feed: [crushed, recrushed]   # a unit mixes all that feeds it
    fine: product                # a stream that feeds nothing leaves the flowsheet
    coarse: oversize
    aperture_mm: 32
    load_factor: 1.1

  cone:
    type: crusher
    feed: oversize
    product: recrushed
    setting_mm: 25               # k1 and k2 go in proportion to it
    fitted_setting_mm: 25
    k1_mm: 20
    k2_mm: 57
    t10_pct: 15                  # King's breakage form
    power: {energy_kwh_t: [0.3], factor: 1.3, no_load_kw: 50}

outputs:
  circulating_load_pct: {of: oversize.solids_tph, per: product.solids_tph}

design:
  vary:
    units.cone.setting_mm: {min: 10, max: 45}
  specify:
    circulating_load_pct: 120
