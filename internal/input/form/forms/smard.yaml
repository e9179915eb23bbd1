name: SMARD wholesale prices
kind: prices
headers: ["Deutschland/Luxemburg*/MWh*|Germany/Luxembourg*/MWh*|*/MWh] *aufl?sungen|*/MWh] *resolutions"]
area_columns: "*[*/MWh]*|*(*/MWh)*"
home_area: DE-LU
timezone: Europe/Berlin
