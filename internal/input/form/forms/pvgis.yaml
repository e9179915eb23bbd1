name: PVGIS hourly data
kind: solar
headers: [time, P, H_sun, T2m]
ignore: "PVGIS*"
columns: {start: time, load: P}
units: {load: W}
time_marks: within
typical_year: true
timezone: UTC
