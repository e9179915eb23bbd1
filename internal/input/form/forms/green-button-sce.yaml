name: Green Button CSV, as Southern California Edison and others give it
kind: load
headers: ["Energy consumption time period|Energy Delivered time period", "Usage*"]
ignore: "*data for period*|Type of readings*"
skip_from: "Energy Received*"
columns: {start: "Energy*time period", load: "Usage*"}
units: {load: kWh}
