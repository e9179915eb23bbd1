name: ISO New England web services, locational marginal prices
kind: prices
headers: [BeginDate, Location.$, LmpTotal]
columns: {start: BeginDate, price: LmpTotal, area: Location.$}
home_area: .H.INTERNAL_HUB
units: {price: USD/MWh}
