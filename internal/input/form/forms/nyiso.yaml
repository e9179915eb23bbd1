name: NYISO locational marginal prices
kind: prices
headers: [Time Stamp, Name, PTID, "LBMP*"]
columns: {start: Time Stamp, timezone: Time Zone, price: "LBMP*", area: Name}
# The real-time files have the same header.
ends_if_shorter_than: 1h
units: {price: USD/MWh}
timezone: America/New_York
date_order: mdy
