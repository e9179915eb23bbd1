name: HomeWizard meter export
kind: load
headers: [time, Import T1 kWh|Import kWh, Export T1 kWh|Export kWh]
columns: {start: time, load: "Import kWh|Import T? kWh"}
counter: true
