name: AEMO NEM12 interval meter data
kind: load
headers: [NMI, IntervalStart, IntervalEnd]
columns: {start: IntervalStart, end: IntervalEnd, load: "Import E*"}
