# A made-up depot: eight 11 kW chargers behind one 63 A fuse.
name: Parcel depot
timezone: Europe/Berlin
line_voltage: 400

circuits:
  - {id: main, max_amps: 63}

charger_defaults: {circuit: main, max_amps: 16, min_amps: 6, step_amps: 1}

chargers:
  - {id: bay-1, wiring: "L1,L2,L3"}
  - {id: bay-2, wiring: "L2,L3,L1"}
  - {id: bay-3, wiring: "L3,L1,L2"}
  - {id: bay-4, wiring: "L1,L2,L3"}
  - {id: bay-5, wiring: "L2,L3,L1"}
  - {id: bay-6, wiring: "L3,L1,L2"}
  - {id: bay-7, wiring: "L1,L2,L3"}
  - {id: bay-8, wiring: "L2,L3,L1"}
