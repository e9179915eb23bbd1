name: PVGIS radiation data
kind: solar
headers: ["time|time(UTC)", T2m, "G(i)|Gb(i)|G(h)"]
refuse: it holds sunlight and weather but no power; download PVGIS's hourly data with "PV power" ticked
