# Southern California Edison's schedule TOU-EV-4 from 1 March 2019, with the prices that ACN-Sim gives for it.
currency: USD
timezone: America/Los_Angeles
rates:
  # Summer: on-peak, mid-peak, off-peak.
  - {price: 0.26668, months: jun-sep, days: mon-fri, from: "12:00", to: "18:00"}
  - {price: 0.09250, months: jun-sep, days: mon-fri, from: "08:00", to: "23:00"}
  - {price: 0.05623, months: jun-sep}
  # Winter: the same.
  - {price: 0.08690, months: oct-may, days: mon-fri, from: "12:00", to: "18:00"}
  - {price: 0.07492, months: oct-may, days: mon-fri, from: "08:00", to: "23:00"}
  - {price: 0.06087, months: oct-may}
demand_charge: 15.51 # for each kW of the month's peak
