name: Red Eléctrica PVPC prices
kind: prices
headers: [Dia, Hora, PCB, CYM]
columns: {start: Dia, start_time: Hora}
area_columns: PCB|CYM
units: {price: EUR/MWh}
timezone: Europe/Madrid
date_order: dmy
decimal: comma
