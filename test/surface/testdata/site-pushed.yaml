circuits: [{id: main, max_amps: 63, max_kw: 40}]
chargers: [{id: a, max_amps: 16}]
meter: {worst_case_kw: 10}
