name: Green Button CSV, as PG&E, PECO and others give it
kind: load
headers: [TYPE, DATE, START TIME, END TIME, "USAGE*|IMPORT*"]
where: {TYPE: "Electric*"}
columns: {start: DATE, start_time: START TIME, end: END TIME, load: "USAGE*|IMPORT (*"}
date_order: mdy
