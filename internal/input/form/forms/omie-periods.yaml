name: OMIE daily market, periods in rows
kind: prices
headers: [Fecha, Periodo, "Precio marginal en el sistema*"]
columns: {start: Fecha, start_time: Periodo}
area_columns: "Precio marginal en el sistema * (*"
home_area: ES
timezone: Europe/Madrid
date_order: dmy
decimal: comma
