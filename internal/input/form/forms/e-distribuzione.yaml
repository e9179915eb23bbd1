name: e-distribuzione quarter-hours
kind: load
headers: [Giorno, "00:00-00:15"]
day_rows: true
columns: {start: Giorno, start_time: time, load: interval value}
units: {load: kWh}
timezone: Europe/Rome
date_order: dmy
decimal: comma
