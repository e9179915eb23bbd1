name: GivEnergy inverter data points
kind: load
headers: [time, power.solar.power, power.consumption.power]
columns: {start: time, load: power.consumption.power}
solar_column: power.solar.power
units: {load: W}
