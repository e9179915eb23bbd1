name: SlimmeMeterPortal export
kind: load
headers: [datum_tijd, levering_normaal, levering_laag]
columns: {start: datum_tijd, load: "levering_*"}
time_marks: end
units: {load: kWh}
date_order: dmy
decimal: comma
