name: Fluvius consumption history
kind: load
headers:
  - From (date)|Van datum|Van (datum)|Du (date)
  - From (time)|Van tijdstip|Van (tijdstip)|De (heure)
  - Register|Registre
  - Volume
where: {Register|Registre: "Offtake*|Afname*|Pr?l?vement*", Unit|Eenheid|Unit?: kWh}
columns: {start: From (date)|Van datum|Van (datum)|Du (date), start_time: From (time)|Van tijdstip|Van (tijdstip)|De (heure), load: Volume}
units: {load: kWh}
timezone: Europe/Brussels
date_order: dmy
decimal: comma
