# With the other two site files, this uses every released key and value. Add to them, and never take away.
name: Every key
timezone: UTC
line_voltage: 400
first_kwh: 1
departure_margin: 10m
circuits:
  - id: main
    max_amps: 63
    max_kw: 40
    limits:
      - {months: nov-feb, days: mon-fri, from: "17:00", to: "20:00", max_kw: 30, max_amps: 50}
  - {id: thin, parent: main, max_amps: 8}
charger_defaults: {circuit: main, max_amps: 16}
chargers:
  - {id: a, wiring: "L2,L3,L1", min_amps: 6, step_amps: 0.1, connectors: 2, never_pause: true, ocpp: "1.6", rate_unit: A}
  - {id: b, wiring: L2, circuit: thin, password: secret, ocpp: "2.0.1", rate_unit: W}
  - {id: c, wiring: L1-L2, relative_profiles: true, cannot_pause: true, fails_open: true}
  - {id: d, wiring: dc, max_kw: 24}
  - {id: e, wiring: [L1, L2, L3]}
building_load: {file: load.csv, column: kW, unit: kW, timezone: UTC, date_order: ymd, sheet: "", scale: 2}
solar: {kw: 1}
tags: [04A1B2C3]
failsafe_after: 4m
unseen_chargers: full
keep_readings_days: 30
meter:
  worst_case_kw: 10
  stale_after: 20s
  modbus:
    address: "192.0.2.10:502"
    unit_id: 2
    interval: 2s
    table: input
    word_order: low_first
    power: {register: 52, type: float32, scale: -1}
    currents: [{register: 6, type: int16}, {register: 8, type: uint16}, {register: 10, type: int32}]
