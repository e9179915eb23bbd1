name: ENTSO-E Transparency Platform, day-ahead prices
kind: prices
headers: ["MTU*", "Day-ahead Price*"]
columns: {price: "Day-ahead Price*"}
date_order: dmy
