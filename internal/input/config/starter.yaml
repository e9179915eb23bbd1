# An Evenwatt site: what the wiring may carry, and which chargers hang on it.
# Put in your own values, then check the file with "evenwatt inspect".

name: My car park
timezone: Europe/Berlin     # the site's clock, such as America/Los_Angeles or Asia/Shanghai
# supply: three-phase       # or split-phase (North America's 120/240 V), or single-phase
line_voltage: 400           # between two lines: 400, 208 or 480; 240 if split-phase; 230 if single-phase

# Circuits form a tree through "parent". Each has max_amps (per line), max_kw, or both.
# A limit that is left out is no limit; 0 allows nothing.
circuits:
  - id: main                # the grid connection; building load and solar flow through it
    max_amps: 63
    # max_kw: 40
    # limits:               # other limits at certain times; the first that matches wins
    #   - {days: mon-fri, from: "17:00", to: "20:00", max_kw: 20}
  - id: garage
    parent: main
    max_amps: 32

# These fill in what a charger leaves out.
charger_defaults:
  circuit: garage
  min_amps: 6               # a charger takes 0, or min_amps to max_amps in steps of step_amps
  max_amps: 16
  step_amps: 1

# A charger's id is its name in sessions files, and the one that it connects with.
# Wiring lists the lines in the order of the charger's terminals:
#   L2,L3,L1   three-phase; a one-phase vehicle loads L2
#   L2         one line to neutral
#   L1-L2      between two lines
#   dc         all lines evenly, up to max_kw
chargers:
  - id: CP1
    wiring: L1,L2,L3
    # password: ${CP1_PASSWORD}   # for "evenwatt serve"; without one, any caller with this id is admitted
  - id: CP2
    wiring: L2,L3,L1
    # connectors: 2         # outlets, each with the ratings above
  - id: CP3
    wiring: L3,L1,L2
    # never_pause: true     # for vehicles that do not wake after a pause
  - id: CP4
    wiring: L1
    circuit: main
    max_amps: 32
  # - {id: DC1, wiring: dc, circuit: main, max_kw: 24}

# Other power at the grid connection: a table of times and kW beside this file, or a constant.
# building_load: {kw: 12}
# solar: {file: roof.csv, scale: 1.5}

# Slack for drivers who leave before they said.
# first_kwh: 5              # every vehicle gets this much as soon as possible
# departure_margin: 30m     # and is full this long before it is due to leave

# Vehicles that come back, with their timetables; or "vehicles: fleet.csv". docs/fleet.md has the rest.
# vehicles:
#   - {id: van-1, tags: [04A2B3C4], departs: [{days: mon-fri, at: "06:30", returns: "17:00", energy_kwh: 40}]}
# when_short: fill          # when power is short, fill as many as possible instead of sharing the shortfall

# For "evenwatt serve" only; docs/serve.md has the rest.
# tags: [04A1B2C3]          # cards that may charge; with none listed, all may
# meter:                    # at the grid connection, so that building load and solar count
#   worst_case_kw: 20       # building load assumed while the meter is silent
#   modbus: {address: "192.0.2.10:502", model: sdm630}   # docs/meters.md lists the models
# mqtt: {url: "mqtt://192.0.2.5"}   # the site then appears in Home Assistant
