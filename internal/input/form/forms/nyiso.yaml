name: NYISO locational marginal prices
kind: prices
headers: [Time Stamp, Name, PTID, "LBMP*"]
# The real-time files have the same header, and mark ends; their times show it.
columns: {start: Time Stamp, timezone: Time Zone, price: "LBMP*", area: Name}
units: {price: USD/MWh}
timezone: America/New_York
date_order: mdy
