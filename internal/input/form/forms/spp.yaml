name: SPP locational marginal prices
kind: prices
headers: [GMTIntervalEnd, Settlement Location|Pnode, LMP]
columns: {start: GMTIntervalEnd, price: LMP, area: Settlement Location|Pnode}
time_marks: end
units: {price: USD/MWh}
timezone: UTC
date_order: mdy
