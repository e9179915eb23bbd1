name: Enedis load curve
kind: load
title: Courbe de charge
headers: [Horodate, Valeur]
ignore: Identifiant PRM
columns: {start: Horodate, load: Valeur}
time_marks: end
