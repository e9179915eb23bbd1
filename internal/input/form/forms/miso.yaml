name: MISO locational marginal prices
kind: prices
headers: [Node, Type, Value, HE 1, HE 24]
day_rows: true
where: {"3": LMP}
columns: {start: MARKET_DAY|date, start_time: period, price: interval value, area: Node}
units: {price: USD/MWh}
timezone: "-05:00"
date_order: mdy
