name: PJM Data Miner, locational marginal prices
kind: prices
headers: [datetime_beginning_utc, pnode_name, "total_lmp*"]
where: {row_is_current: "!false"}
columns: {start: datetime_beginning_utc, price: total_lmp_da|total_lmp_rt, area: pnode_name}
units: {price: USD/MWh}
date_order: mdy
