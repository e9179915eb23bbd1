name: AEMO price and demand
kind: prices
headers: [REGION|REGIONID, SETTLEMENTDATE, RRP]
where: {INTERVENTION: "!1"}
columns: {start: SETTLEMENTDATE, price: RRP, area: REGION|REGIONID}
time_marks: end
units: {price: AUD/MWh}
# The market keeps Queensland's clock all year, in every state.
timezone: Australia/Brisbane
date_order: dmy
