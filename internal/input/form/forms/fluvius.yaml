name: Fluvius consumption history
kind: load
headers: [From (date)|Van datum|Van (datum), From (time)|Van tijdstip|Van (tijdstip), Register, Volume]
where: {Register: "Offtake*|Afname*", Unit|Eenheid: kWh}
columns: {start: From (date)|Van datum|Van (datum), start_time: From (time)|Van tijdstip|Van (tijdstip), load: Volume}
units: {load: kWh}
timezone: Europe/Brussels
date_order: dmy
decimal: comma
