name: ERCOT real-time settlement point prices
kind: prices
headers: [Delivery Date, Delivery Hour, Delivery Interval, Settlement Point Name, Settlement Point Price]
sheet: "*"
# A load zone is listed a second time with its energy-weighted price.
where: {Settlement Point Type: "!LZ*EW"}
columns: {start: Delivery Date, start_time: Delivery Hour, quarter: Delivery Interval, price: Settlement Point Price, area: Settlement Point Name}
time_marks: end
period: 1h
repeated_where: {DSTFlag|Repeated Hour Flag: Y|true}
units: {price: USD/MWh}
timezone: America/Chicago
date_order: mdy
