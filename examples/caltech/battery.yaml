# A made-up battery for JPL's sessions, on a site with no limit.
timezone: America/Los_Angeles
line_voltage: 480
batteries:
  - id: store
    capacity_kwh: 400
    max_kw: 100
    round_trip_percent: 90.25 # 95% each way
    wear_per_kwh: 0.02
    soc: 0.5
