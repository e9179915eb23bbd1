name: Green Button XML (ESPI)
kind: load
headers: [MeterReading, flowDirection, timePeriod start]
where: {flowDirection: "!reverse"}
columns: {start: timePeriod start, end: timePeriod end, load: "value*"}
