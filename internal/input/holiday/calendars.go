package holiday

import (
	"slices"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/at"
	"github.com/rickar/cal/v2/be"
	"github.com/rickar/cal/v2/bg"
	"github.com/rickar/cal/v2/br"
	"github.com/rickar/cal/v2/ca"
	"github.com/rickar/cal/v2/ch"
	"github.com/rickar/cal/v2/cy"
	"github.com/rickar/cal/v2/cz"
	"github.com/rickar/cal/v2/de"
	"github.com/rickar/cal/v2/dk"
	"github.com/rickar/cal/v2/ee"
	"github.com/rickar/cal/v2/es"
	"github.com/rickar/cal/v2/fi"
	"github.com/rickar/cal/v2/fr"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/gr"
	"github.com/rickar/cal/v2/hr"
	"github.com/rickar/cal/v2/hu"
	"github.com/rickar/cal/v2/ie"
	"github.com/rickar/cal/v2/is"
	"github.com/rickar/cal/v2/it"
	"github.com/rickar/cal/v2/jp"
	"github.com/rickar/cal/v2/lt"
	"github.com/rickar/cal/v2/lu"
	"github.com/rickar/cal/v2/lv"
	"github.com/rickar/cal/v2/mt"
	"github.com/rickar/cal/v2/nl"
	"github.com/rickar/cal/v2/no"
	"github.com/rickar/cal/v2/nz"
	"github.com/rickar/cal/v2/pl"
	"github.com/rickar/cal/v2/pt"
	"github.com/rickar/cal/v2/ro"
	"github.com/rickar/cal/v2/rs"
	"github.com/rickar/cal/v2/se"
	"github.com/rickar/cal/v2/si"
	"github.com/rickar/cal/v2/sk"
	"github.com/rickar/cal/v2/us"
	"github.com/rickar/cal/v2/za"
)

// calendars holds nationwide holidays by ISO 3166 code, and the six on which most American tariffs are off-peak.
var calendars = map[string][]*cal.Holiday{
	"at": at.Holidays, "be": be.Holidays, "bg": bg.Holidays, "br": br.Holidays, "cy": cy.Holidays, "cz": cz.Holidays,
	"de": de.Holidays, "dk": dk.Holidays, "ee": ee.Holidays, "es": es.Holidays, "fi": fi.Holidays, "fr": fr.Holidays,
	"gb": gb.Holidays, "gr": gr.Holidays, "hr": hr.Holidays, "hu": hu.Holidays, "ie": ie.Holidays, "is": is.Holidays,
	"it": it.Holidays, "jp": jp.Holidays, "lt": lt.Holidays, "lv": lv.Holidays, "mt": mt.Holidays, "nl": nl.Holidays,
	"no": no.Holidays, "pl": pl.Holidays, "pt": pt.Holidays, "ro": ro.Holidays, "rs": rs.Holidays, "se": se.Holidays,
	"si": si.Holidays, "sk": sk.Holidays, "us": us.Holidays, "za": za.Holidays,

	// The library's lists for these have regional days, lack newer ones, or keep dates that the law has moved.
	"ca": slices.DeleteFunc(slices.Clone(ca.Holidays), func(h *cal.Holiday) bool { return h == ca.EasterMonday || h == ca.CivicDay }),
	"ch": {ch.Neujahr, ch.Auffahrt, ch.Bundesfeiertag, ch.Weihnachtstag},
	"lu": append(slices.Clone(lu.Holidays), &cal.Holiday{StartYear: 2019, Month: time.May, Day: 9, Func: cal.CalcDayOfMonth}),
	"nz": append(slices.Clone(nz.Holidays), nz.Matariki.Clone(&cal.Holiday{StartYear: 2022, EndYear: 2052})),
	"mx": {
		aa.NewYear, nthMonday(1, time.February), nthMonday(3, time.March), aa.WorkersDay,
		{Month: time.September, Day: 16, Func: cal.CalcDayOfMonth}, nthMonday(3, time.November), aa.ChristmasDay,
	},

	"nerc": {sundayToMonday(us.NewYear), us.MemorialDay, sundayToMonday(us.IndependenceDay), us.LaborDay, us.ThanksgivingDay, sundayToMonday(us.ChristmasDay)},
}

// sundayToMonday leaves a holiday that falls on a Saturday where it is, unlike the federal rule.
func sundayToMonday(h *cal.Holiday) *cal.Holiday {
	return h.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}})
}

func nthMonday(n int, month time.Month) *cal.Holiday {
	return &cal.Holiday{Month: month, Weekday: time.Monday, Offset: n, Func: cal.CalcWeekdayOffset}
}
