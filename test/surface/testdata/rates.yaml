# With market.yaml, this uses every released key. Add to them, and never take away.
name: Every key
currency: EUR
timezone: UTC
rates:
  - {name: peak, months: [jan, 3], days: weekdays, from: "08:00", to: "12:00", price: 0.4}
  - {price: 0.2}
surcharge: 0.1
tax_percent: 19
export_price: 0.05
demand_charge: 10
demand_charges:
  - {name: noon, months: jan-dec, days: [mon, sun], from: "11:00", to: "13:00", price: 5}
