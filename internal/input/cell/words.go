package cell

import "strings"

// months holds their names and usual short forms in English, German, French, Italian and Dutch.
//
//nolint:misspell // These are not all English.
var months = func() map[string]int {
	names := map[string]int{}
	for i, spellings := range [...]string{
		"jan january januar jänner jän janv janvier gen gennaio januari",
		"feb february februar fév févr fevr février fevrier febbraio februari",
		"mar march mär märz mrz mars marzo mrt maart",
		"apr april avr avril aprile",
		"may mai mag maggio mei",
		"jun june juni juin giu giugno",
		"jul july juli juil juillet lug luglio",
		"aug august août aout ago agosto augustus",
		"sep sept september septembre set settembre",
		"oct october okt oktober octobre ott ottobre",
		"nov november novembre",
		"dec december dez dezember déc décembre decembre dic dicembre",
	} {
		for name := range strings.FieldsSeq(spellings) {
			names[name] = i + 1
		}
	}
	return names
}()

// fillers are the words in a date that say nothing more: weekdays, ordinal endings, "at" and "o'clock".
var fillers = func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq(`t at um à alle ore om uhr uur h st nd rd th er of 年 月 日 时 点 分 秒
		mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
		mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag
		lun mer jeu ven sam dim lundi mardi mercredi jeudi vendredi samedi dimanche
		gio sab dom lunedì martedì mercoledì giovedì venerdì sabato domenica
		ma wo vr za zo maandag dinsdag woensdag donderdag vrijdag zaterdag zondag`) {
		words[word] = true
	}
	return words
}()

// zoneHours leaves out abbreviations with several common meanings, such as IST. CST is America's here;
// a reader that knows better overrules it.
var zoneHours = map[string]float64{
	"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
	"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
	"hkt": 8, "sgt": 8, "awst": 8, "jst": 9, "kst": 9, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
}

// ZoneOffset returns the seconds east of UTC for a zone's abbreviation in lower case.
func ZoneOffset(abbreviation string) (int, bool) {
	hours, ok := zoneHours[abbreviation]
	return int(hours * 3600), ok
}
