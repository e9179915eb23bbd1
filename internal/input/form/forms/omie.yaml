name: OMIE daily market, periods in columns
kind: prices
title: "OM?? - Mercado de electricidad*"
headers: ["1|H1Q1", "23|H23Q1"]
day_rows: true
where: {"1": "Precio*"}
columns: {start: date, start_time: period, price: interval value, area: "1"}
home_area: ES
timezone: Europe/Madrid
date_order: dmy
decimal: comma
currency: EUR
