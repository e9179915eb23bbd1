name: DSMR-reader hourly export
kind: load
headers: [Hour Start, "Electricity 1 (*", "Electricity 2 (*"]
columns: {start: Hour Start, load: "Electricity ? (*"}
units: {load: kWh}
