name: CAISO OASIS locational marginal prices
kind: prices
headers: [INTERVALSTARTTIME_GMT, NODE, LMP_TYPE, MW|VALUE|PRC]
# The other rows hold the parts of the price.
where: {LMP_TYPE: LMP}
columns: {start: INTERVALSTARTTIME_GMT, end: INTERVALENDTIME_GMT, price: MW|VALUE|PRC, area: NODE}
units: {price: USD/MWh}
