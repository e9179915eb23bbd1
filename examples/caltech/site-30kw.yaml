# The 54 chargers of Caltech's garage, wired as in ACN-Sim. The real transformer has 150 kW; this one has 30, so that
# power is short. Only its secondary side is limited. The chargers have their real steps.
name: Caltech's garage on 30 kW
timezone: America/Los_Angeles
supply: three-phase
line_voltage: 208

circuits:
  - {id: transformer, max_amps: 83.33} # 30 kW over three lines of 120 V
  - {id: clippercreek-pod, parent: transformer, max_amps: 80}
  - {id: aerovironment-pod, parent: transformer, max_amps: 80}

charger_defaults: {circuit: transformer, min_amps: 6, max_amps: 32, step_amps: 1}

chargers:
  # The pod of ClipperCreek chargers.
  - {id: CA-320, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-321, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-322, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-323, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-493, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-494, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-495, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  - {id: CA-496, wiring: L1-L2, circuit: clippercreek-pod, min_amps: 8, step_amps: 8}
  # The pod of AeroVironment chargers.
  - {id: CA-324, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-325, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-326, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-327, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-489, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-490, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-491, wiring: L1-L2, circuit: aerovironment-pod}
  - {id: CA-492, wiring: L1-L2, circuit: aerovironment-pod}
  # The others, by the lines that they are between.
  - {id: CA-303, wiring: L1-L2}
  - {id: CA-308, wiring: L1-L2}
  - {id: CA-310, wiring: L1-L2}
  - {id: CA-316, wiring: L1-L2}
  - {id: CA-318, wiring: L1-L2}
  - {id: CA-498, wiring: L1-L2}
  - {id: CA-500, wiring: L1-L2}
  - {id: CA-506, wiring: L1-L2}
  - {id: CA-508, wiring: L1-L2}
  - {id: CA-513, wiring: L1-L2}
  - {id: CA-148, wiring: L2-L3}
  - {id: CA-149, wiring: L2-L3}
  - {id: CA-212, wiring: L2-L3}
  - {id: CA-213, wiring: L2-L3}
  - {id: CA-304, wiring: L2-L3}
  - {id: CA-305, wiring: L2-L3}
  - {id: CA-311, wiring: L2-L3}
  - {id: CA-313, wiring: L2-L3}
  - {id: CA-317, wiring: L2-L3}
  - {id: CA-499, wiring: L2-L3}
  - {id: CA-503, wiring: L2-L3}
  - {id: CA-505, wiring: L2-L3}
  - {id: CA-511, wiring: L2-L3}
  - {id: CA-512, wiring: L2-L3}
  - {id: CA-306, wiring: L3-L1}
  - {id: CA-307, wiring: L3-L1}
  - {id: CA-309, wiring: L3-L1}
  - {id: CA-312, wiring: L3-L1}
  - {id: CA-314, wiring: L3-L1}
  - {id: CA-315, wiring: L3-L1}
  - {id: CA-319, wiring: L3-L1}
  - {id: CA-497, wiring: L3-L1}
  - {id: CA-501, wiring: L3-L1}
  - {id: CA-502, wiring: L3-L1}
  - {id: CA-504, wiring: L3-L1}
  - {id: CA-507, wiring: L3-L1}
  - {id: CA-509, wiring: L3-L1}
  - {id: CA-510, wiring: L3-L1}
