name: Nord Pool data portal
kind: prices
headers: [deliveryStart, "entryPerArea.*"]
columns: {start: deliveryStart, end: deliveryEnd}
area_columns: "entryPerArea.*"
units: {price: MWh}
