name: Green Button CSV, as Southern California Edison gives it
kind: load
headers: ["Energy consumption time period|Energy Delivered time period", "Usage*"]
ignore: "Data for period*"
skip_from: "Energy Received*"
columns: {start: "Energy*time period", load: "Usage*"}
units: {load: kWh}
timezone: America/Los_Angeles
