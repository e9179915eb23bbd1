timezone: UTC
prices:
  file: prices.csv
  url: "https://example.org/prices?day={day}"
  area: ""
  column: price (EUR/MWh)
  unit: EUR/MWh
  timezone: UTC
  date_order: ymd
  sheet: ""
