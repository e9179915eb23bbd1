name: ISO New England locational marginal prices
kind: prices
headers: [H, Date, Hour Ending, Location Name, Locational Marginal Price]
ignore: H|T|C
columns: {start: Date, start_time: Hour Ending, price: Locational Marginal Price, area: Location Name}
home_area: .H.INTERNAL_HUB
time_marks: end
period: 1h
units: {price: USD/MWh}
timezone: America/New_York
date_order: mdy
