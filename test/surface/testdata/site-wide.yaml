unseen_chargers: share
building_load: load.csv
meter:
  worst_case_kw: 0
  modbus:
    address: "192.0.2.10:502"
    table: holding
    word_order: high_first
    power: {register: 0x10, type: float64}
    currents: [{register: 0, type: uint32}, {register: 2, type: int64}, {register: 6, type: int64}]
