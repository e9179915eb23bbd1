name: Example office car park
timezone: Europe/Amsterdam
line_voltage: 400

circuits:
  - {id: main, max_amps: 100}
  - {id: east-row, parent: main, max_amps: 63}
  - {id: west-row, parent: main, max_amps: 63}

charger_defaults: {max_amps: 16, min_amps: 6, step_amps: 1}

chargers:
  - {id: east-01, circuit: east-row, wiring: "L1,L2,L3"}
  - {id: east-02, circuit: east-row, wiring: "L2,L3,L1"}
  - {id: east-03, circuit: east-row, wiring: "L3,L1,L2"}
  - {id: east-04, circuit: east-row, wiring: "L1,L2,L3"}
  - {id: east-05, circuit: east-row, wiring: "L2,L3,L1"}
  - {id: east-06, circuit: east-row, wiring: "L3,L1,L2"}
  - {id: east-07, circuit: east-row, wiring: "L1,L2,L3"}
  - {id: east-08, circuit: east-row, wiring: "L2,L3,L1"}
  - {id: east-09, circuit: east-row, wiring: "L3,L1,L2"}
  - {id: east-10, circuit: east-row, wiring: "L1,L2,L3"}
  - {id: east-11, circuit: east-row, wiring: "L2,L3,L1"}
  - {id: east-12, circuit: east-row, wiring: "L3,L1,L2"}
  - {id: west-01, circuit: west-row, wiring: "L1,L2,L3"}
  - {id: west-02, circuit: west-row, wiring: "L2,L3,L1"}
  - {id: west-03, circuit: west-row, wiring: "L3,L1,L2"}
  - {id: west-04, circuit: west-row, wiring: "L1,L2,L3"}
  - {id: west-05, circuit: west-row, wiring: "L2,L3,L1"}
  - {id: west-06, circuit: west-row, wiring: "L3,L1,L2"}
  - {id: west-07, circuit: west-row, wiring: "L1,L2,L3"}
  - {id: west-08, circuit: west-row, wiring: "L2,L3,L1"}
  - {id: west-09, circuit: west-row, wiring: "L3,L1,L2"}
  - {id: west-10, circuit: west-row, wiring: "L1,L2,L3"}
  - {id: west-11, circuit: west-row, wiring: "L2,L3,L1"}
  - {id: west-12, circuit: west-row, wiring: "L3,L1,L2"}
