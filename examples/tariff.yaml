# Made-up day and night prices per kWh, and a charge per kW of each month's highest quarter-hour.
currency: EUR
timezone: Europe/Berlin
demand_charge: 4.00
rates:
  - {from: "22:00", to: "06:00", price: 0.18}
  - {price: 0.31}
