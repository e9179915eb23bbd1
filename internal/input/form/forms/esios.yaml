name: ESIOS indicator
kind: prices
headers: [value, datetime, datetime_utc, geo_name]
# datetime_utc gives both passes through autumn's repeated hour the same time.
columns: {start: datetime, price: value, area: geo_name}
home_area: ES
units: {price: EUR/MWh}
note: ESIOS names no unit, so the indicator was taken for a price in EUR/MWh
