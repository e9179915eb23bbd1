name: ERCOT day-ahead settlement point prices
kind: prices
headers: [Delivery Date, Hour Ending, Settlement Point|Bus Name, Settlement Point Price|LMP]
sheet: "*"
columns: {start: Delivery Date, start_time: Hour Ending, price: Settlement Point Price|LMP, area: Settlement Point|Bus Name}
time_marks: end
period: 1h
repeated_where: {DSTFlag|Repeated Hour Flag: Y|true}
units: {price: USD/MWh}
timezone: America/Chicago
date_order: mdy
