name: Enedis load curve (R63)
kind: load
headers: [Identifiant PRM, Grandeur physique, Horodate, Valeur, Pas]
where: {Grandeur physique: PA|EA}
columns: {start: Horodate, load: Valeur}
time_marks: end
timezone: Europe/Paris
