name: aWATTar market data
kind: prices
headers: [start_timestamp, end_timestamp, marketprice, unit]
columns: {start: start_timestamp, end: end_timestamp, price: marketprice}
