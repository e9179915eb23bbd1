name: JEPX spot market summary
kind: prices
headers: [受渡日|年月日, 時刻コード, "システムプライス*"]
columns: {start: 受渡日|年月日, start_time: 時刻コード}
area_columns: "エリアプライス*(*|*(円/kWh)"
home_area: System
period: 30m
units: {price: JPY/kWh}
timezone: Asia/Tokyo
