name: SMA inverter export
kind: solar
title: "Version CSV*"
headers: ["GridMs.TotW*|Metering.TotWhOut|Total yield|Gesamtertrag"]
columns: {start: "1", load: GridMs.TotW (Avg)|GridMs.TotW|Power|Leistung|Metering.TotWhOut|Total yield|Gesamtertrag}
time_marks: end
# The inverter measures nothing while it sleeps.
missing_is_zero: true
