format: 1
tags:
  power_kw: Power Draw (MW)                  # a unit in the header is converted
  weight_t:                                  # bearing pressure to tonnes, by two points
    {column: Bearing Pressure, unit: kPa, points: [[2800, 100], [4800, 200]]}
  speed_pct_critical: {column: SI101, unit: rpm}
  cyclone_solids_pct: {column: DI205, unit: t/m3}     # from pulp density
  crusher_on: {column: Crusher Power, on_above: 20}
day_first: true            # also time_column, timezone, decimal, encoding and sheet
inspections:
  - {time: 2024-03-14 00:20, total_pct: 23.2, ball_pct: 14, total_sigma: 1, ball_sigma: 0.5}
relines: [2024-03-17 06:00]
ball_charges:
  - {time: 2024-03-15 07:00, tonnes: 3.4}
instruments:
  weight_t: {noise: 1}
algebraic: {filter: 10 min, liner_wear_tph: 0.038}
ekf: {parameters: [b, d0]}
