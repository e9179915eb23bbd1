package input_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

// steps writes a series as "start/minutes=value", in UTC.
func steps(values model.Series) string {
	var parts []string
	for _, v := range values {
		parts = append(parts, fmt.Sprintf("%s/%.0f=%.6g", v.Start.UTC().Format("01-02T15:04"), v.End.Sub(v.Start).Minutes(), v.Value))
	}
	return strings.Join(parts, " ")
}

func marketDocument(series ...string) string {
	return `<?xml version="1.0" encoding="ISO-8859-1"?><Publication_MarketDocument xmlns="urn:x">` + strings.Join(series, "\n") + `</Publication_MarketDocument>`
}

func marketSeries(sequence int, curve, start, end, resolution string, prices ...string) string {
	text := fmt.Sprintf(`<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>
		<classificationSequence_AttributeInstanceComponent.position>%d</classificationSequence_AttributeInstanceComponent.position>
		<curveType>%s</curveType><Period><timeInterval><start>%s</start><end>%s</end></timeInterval><resolution>%s</resolution>`, sequence, curve, start, end, resolution)
	for i, price := range prices {
		if price != "" {
			text += fmt.Sprintf("<Point><position>%d</position><price.amount>%s</price.amount></Point>", i+1, price)
		}
	}
	return text + "</Period></TimeSeries>"
}

const (
	newEntsoeHeader = `"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"` + "\n"
	smard           = "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;∅ Anrainer DE/LU [€/MWh] Originalauflösungen;Deutschland/Luxemburg [€/MWh] Originalauflösungen;DE/AT/LU [€/MWh] Originalauflösungen;Österreich [€/MWh] Originalauflösungen\n" +
		"31.03.2024 01:00;30.03.2024 02:00;1;2;1.066,5;9;4\n31.03.2024 03:00;31.03.2024 04:00;1;2;-5,00;9;5\n"
	nordPool = `{"currency": "SEK", "areaStates": [{"state": "Final", "areas": ["SE3", "SE4"]}], "multiAreaEntries": [
		{"deliveryStart": "2025-05-06T22:00:00Z", "deliveryEnd": "2025-05-06T22:15:00Z", "entryPerArea": {"SE3": 2.5, "SE4": 300}}]}`
	byArea = `{"records": [{"HourUTC": "2024-01-01T00:00:00", "HourDK": "2024-01-01T01:00:00", "PriceArea": "DK1", "SpotPriceEUR": 2},
		{"HourUTC": "2024-01-01T00:00:00", "HourDK": "2024-01-01T01:00:00", "PriceArea": "DK2", "SpotPriceEUR": 3}]}`
)

func TestPriceFiles(t *testing.T) {
	for name, c := range map[string]struct{ file, area, want, currency, note string }{
		"plain": {file: "start,price\n2024-01-01T00:00Z,0.25\n2024-01-01T01:00Z,0\n2024-01-01T02:00Z,-0.1",
			want: "01-01T00:00/60=0.25 01-01T01:00/60=0 01-01T02:00/60=-0.1", note: "--unit price="},
		"no header": {file: "2024-01-01T00:00Z;80,5\n2024-01-01T01:00Z;90", want: "01-01T00:00/60=0.0805 01-01T01:00/60=0.09", note: "per MWh"},
		"cents":     {file: "Datum;Uhrzeit;Strompreis (ct/kWh)\n01.01.2024;00:00 - 00:15;2,5\n01.01.2024;23:45 - 00:00;3", want: "12-31T23:00/15=0.025 01-01T22:45/15=0.03"},
		"numbered hours": {file: "Data;Ora;PUN\n20241027;1;100\n20241027;3;110\n20241027;4;120\n20241027;25;130",
			want: "10-26T22:00/60=0.1 10-27T00:00/60=0.11 10-27T01:00/60=0.12 10-27T22:00/60=0.13", note: "1 starting at midnight"},
		"a gap, then quarter-hours": {
			file:     "time,EUR/MWh\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n2024-01-01T02:00Z,3\n2024-01-01T05:00Z,4\n2024-01-01T06:00Z,5\n2024-01-01T06:15Z,6\n2024-01-01T06:30Z,7",
			want:     "01-01T00:00/60=0.001 01-01T01:00/60=0.002 01-01T02:00/60=0.003 01-01T05:00/60=0.004 01-01T06:00/15=0.005 01-01T06:15/15=0.006 01-01T06:30/15=0.007",
			currency: "EUR", note: "1 gap of 2 h"},
		"ENTSO-E, old, spring": {file: `"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"
			"31.03.2024 01:00 - 31.03.2024 02:00","1.00","EUR"
			"31.03.2024 02:00 - 31.03.2024 03:00","",""
			"31.03.2024 03:00 - 31.03.2024 04:00","2.00","EUR"
			"31.03.2024 04:00 - 31.03.2024 05:00","-",""`, want: "03-31T00:00/60=0.001 03-31T01:00/60=0.002", currency: "EUR", note: "no price"},
		"ENTSO-E, old, autumn": {file: `"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]"
			"27.10.2024 02:00 - 27.10.2024 03:00","1"
			"27.10.2024 02:00 - 27.10.2024 03:00","2"
			"27.10.2024 03:00 - 27.10.2024 04:00","3"`, want: "10-27T00:00/60=0.001 10-27T01:00/60=0.002 10-27T02:00/60=0.003", currency: "EUR"},
		"ENTSO-E, old, UTC": {file: "MTU (UTC),Day-ahead Price [EUR/MWh]\n01.02.2024 02:00 - 01.02.2024 03:00,1", want: "02-01T02:00/60=0.001", currency: "EUR"},
		"ENTSO-E, new, two auctions": {file: newEntsoeHeader + `"01/02/2025 00:00:00 - 01/02/2025 00:15:00","BZN|DE-LU","Sequence Sequence 2","9.00","",""
			"01/02/2025 00:00:00 - 01/02/2025 01:00:00","BZN|DE-LU","Sequence Sequence 1","1.00","",""`, want: "01-31T23:00/60=0.001", currency: "EUR", note: "sequence 1"},
		"ENTSO-E, new, clock changes": {file: newEntsoeHeader + `"30/03/2025 01:45:00 (CET) - 30/03/2025 03:00:00 (CEST)","BZN|NL","Without Sequence","1","",""
			"26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)","BZN|NL","Without Sequence","2","",""
			"26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)","BZN|NL","Without Sequence","3","",""
			"26/10/2025 02:45:00 (CET) - 26/10/2025 03:00:00","BZN|NL","Without Sequence","4","",""`,
			want: "03-30T00:45/15=0.001 10-26T00:45/15=0.002 10-26T01:00/15=0.003 10-26T01:45/15=0.004", currency: "EUR"},
		"ENTSO-E XML, omitted points": {file: marketDocument(
			marketSeries(1, "A03", "2025-09-30T20:00Z", "2025-09-30T22:00Z", "PT60M", "50"),
			marketSeries(1, "A01", "2025-09-30T22:00Z", "2025-09-30T22:45Z", "PT15M", "-1", "", "3")),
			want: "09-30T20:00/60=0.05 09-30T21:00/60=0.05 09-30T22:00/15=-0.001 09-30T22:30/15=0.003", currency: "EUR", note: "1 gap"},
		"ENTSO-E XML, two auctions": {file: marketDocument(
			marketSeries(2, "A03", "2024-10-05T22:00Z", "2024-10-06T00:00Z", "PT15M", "9"),
			marketSeries(1, "A03", "2024-10-05T22:00Z", "2024-10-05T23:00Z", "PT60M", "1")), want: "10-05T22:00/60=0.001", currency: "EUR", note: "sequence 1"},
		"ENTSO-E XML, two resolutions": {file: marketDocument(
			marketSeries(0, "A03", "2023-10-05T22:00Z", "2023-10-05T23:00Z", "PT15M", "9"),
			marketSeries(0, "A03", "2023-10-05T22:00Z", "2023-10-05T23:00Z", "PT60M", "1")), want: "10-05T22:00/60=0.001", currency: "EUR", note: "left out 1 period"},
		"SMARD":          {file: smard, want: "03-31T00:00/60=1.0665 03-31T01:00/60=-0.005", currency: "EUR", note: "--price-area"},
		"SMARD, by code": {file: smard, area: "at", want: "03-31T00:00/60=0.004 03-31T01:00/60=0.005", currency: "EUR"},
		"SMARD, DE-LU":   {file: smard, area: "DE-LU", want: "03-31T00:00/60=1.0665 03-31T01:00/60=-0.005", currency: "EUR"},
		"SMARD, older": {file: "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh]\n29.10.2023;02:00;02:00;1\n29.10.2023;02:00;03:00;2\n29.10.2023;23:00;00:00;3",
			want: "10-29T00:00/60=0.001 10-29T01:00/60=0.002 10-29T22:00/60=0.003", currency: "EUR"},
		"units below the header": {file: "Date (GMT+1),Day Ahead Auction\n,\"Price (EUR/MWh, EUR/tCO2)\"\n2024-07-01 01:00,2", want: "07-01T00:00/60=0.002", currency: "EUR"},
		"local time beside UTC":  {file: "Country,Datetime (Local),Datetime (UTC),Price (EUR/MWhe)\nFinland,2024-01-01 02:00,2024-01-01 00:00,2", want: "01-01T00:00/60=0.002", currency: "EUR"},
		"SMARD, in English": {file: "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions\nJan 1, 2024 12:00 AM;Jan 1, 2024 1:00 AM;1,066.50",
			want: "12-31T23:00/60=1.0665", currency: "EUR"},
		"Nord Pool":           {file: nordPool, want: "05-06T22:00/15=0.0025", currency: "SEK", note: "SE4"},
		"Nord Pool, picked":   {file: nordPool, area: "se4", want: "05-06T22:00/15=0.3", currency: "SEK"},
		"an area in each row": {file: byArea, area: "DK2", want: "01-01T00:00/60=0.003", currency: "EUR"},
		"aWATTar": {file: `{"data": [{"start_timestamp": 1704067200000, "end_timestamp": 1704070800000, "marketprice": -2, "unit": "Eur/MWh"}]}`,
			want: "01-01T00:00/60=-0.002", currency: "EUR"},
		"Energy-Charts": {file: `{"unix_seconds": [1704067200, 1704068100, 1704069000], "price": [1, null, 3], "unit": "EUR / MWh"}`,
			want: "01-01T00:00/15=0.001 01-01T00:30/15=0.003", currency: "EUR"},
		"Octopus": {file: `{"results": [{"value_exc_vat": 2, "value_inc_vat": 2.1, "valid_from": "2024-01-01T00:30:00Z", "valid_to": "2024-01-01T01:00:00Z"},
			{"value_exc_vat": 1, "value_inc_vat": 1.05, "valid_from": "2024-01-01T00:00:00Z", "valid_to": "2024-01-01T00:30:00Z"}]}`,
			want: "01-01T00:00/30=0.0105 01-01T00:30/30=0.021", currency: "GBP"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := input.ParsePrices("p", []byte(c.file), input.Options{Zone: zone(t, "Europe/Rome"), Area: c.area, Strict: true})
			if err != nil {
				t.Fatal(err)
			}
			if steps(got.Values) != c.want || got.Currency != c.currency {
				t.Errorf("got  %s %s\nwant %s %s", steps(got.Values), got.Currency, c.want, c.currency)
			}
			if c.note != "" {
				wantNote(t, got.Messages(), c.note)
			}
		})
	}
}

func TestPriceFilesThatAreRefused(t *testing.T) {
	for _, c := range []struct{ file, area, want string }{
		{smard, "FI", `no prices for the area "FI"`},
		{nordPool, "FI", "SE3"},
		{byArea, "NO1", `only for "DK1", "DK2"`},
		{"time,price\n2024-01-01T00:00Z,cheap", "", "line 2: price is not a number"},
		{"time,load (kW)\n2024-01-01T00:00Z,5", "", "no column for the price"},
		{`{"data": []}`, "", "no list of records"},
		{"<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason></Acknowledgement_MarketDocument>", "", "No matching data"},
		{"<html><body>Sign in</body></html>", "", "not an ENTSO-E price document"},
		{marketDocument(marketSeries(1, "A03", "1990-01-01T00:00Z", "2099-01-01T00:00Z", "PT1M", "1")), "", "limit of 1000000 intervals"},
		{marketDocument(marketSeries(1, "A03", "2024-01-01T00:00Z", "2024-01-02T00:00Z", "PT0M", "1")), "", "makes no sense"},
	} {
		_, err := input.ParsePrices("p", []byte(c.file), input.Options{Area: c.area})
		wantError(t, err, c.want)
	}
}
