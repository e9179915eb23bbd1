name: Energy-Charts prices
kind: prices
headers: [unix_seconds, price]
columns: {start: unix_seconds, price: price}
