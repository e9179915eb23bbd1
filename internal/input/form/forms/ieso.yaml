name: IESO hourly Ontario energy price
kind: prices
headers: [Date, Hour, HOEP]
columns: {start: Date, start_time: Hour, price: HOEP}
period: 1h
units: {price: CAD/MWh}
# The market keeps standard time all year.
timezone: "-05:00"
