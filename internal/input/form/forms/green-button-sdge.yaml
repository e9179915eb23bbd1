name: Green Button CSV, as SDG&E gives it
kind: load
headers: [Meter Number, Date, Start Time, Duration, Consumption, Net]
columns: {start: Date, start_time: Start Time, load: Consumption}
date_order: mdy
