name: Energinet Energi Data Service
kind: prices
headers: [HourUTC|TimeUTC, PriceArea, "SpotPrice*|DayAheadPrice*"]
columns: {start: HourUTC|TimeUTC, area: PriceArea, price: SpotPriceDKK|DayAheadPriceDKK|SpotPriceEUR|DayAheadPriceEUR}
units: {price: MWh}
