name: OMIE marginal prices (marginalpdbc)
kind: prices
headers: ["MARGINALPDBC*"]
names: [year, month, day, period, price PT, price ES]
columns: {year: year, month: month, day: day, start_time: period}
area_columns: "price *"
home_area: ES
units: {price: EUR/MWh}
timezone: Europe/Madrid
