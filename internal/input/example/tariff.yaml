# Made-up prices with a morning and an evening peak, and cheap power around noon and at night.
currency: EUR
timezone: Europe/Amsterdam
demand_charge: 6.50
rates:
  - {days: mon-fri, from: "07:00", to: "10:00", price: 0.34}
  - {days: mon-fri, from: "17:00", to: "21:00", price: 0.38}
  - {from: "11:00", to: "16:00", price: 0.17}
  - {from: "23:00", to: "06:00", price: 0.14}
  - {price: 0.24}
