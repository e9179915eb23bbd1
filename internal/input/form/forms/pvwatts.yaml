name: PVWatts hourly results
kind: solar
headers: [Month, Day, Hour, AC System Output (W)]
time_marks: start
ignore: Totals
columns: {month: Month, day: Day, start_time: Hour, load: AC System Output (W)}
