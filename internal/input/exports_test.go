package input_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/evenwatt/evenwatt/internal/input"
)

// wantTheSession checks for the one session that every export here holds: 12.5 kWh from 18:30 on 13 March 2024
// to 07:15 the next day, Berlin time.
func wantTheSession(t *testing.T, file, charger string) {
	t.Helper()
	got := read(t, file, input.Options{Zone: zone(t, "Europe/Berlin"), Strict: true})
	if len(got.List) != 1 {
		t.Fatalf("%d sessions", len(got.List))
	}
	s := got.List[0]
	if !s.Arrival.Equal(at(t, "2024-03-13T18:30+01:00")) || !s.Departure.Equal(at(t, "2024-03-14T07:15+01:00")) || !near(s.EnergyKWh, 12.5) || s.Charger != charger {
		t.Errorf("read %+v from the columns %v", s, got.Columns)
	}
}

func TestExportsOfOtherBackEnds(t *testing.T) {
	for name, export := range map[string]struct{ file, charger string }{
		"plain":             {"arrival,departure,energy_kwh\n2024-03-13T17:30:00Z,2024-03-14T07:15:00+01:00,12.5", ""},
		"state of charge":   {"arrival,departure,capacity_kwh,soc\n2024-03-13 18:30,2024-03-14 07:15,50,0.75", ""},
		"target in percent": {"arrival,departure,capacity_kwh,soc,target_soc\n2024-03-13 18:30,2024-03-14 07:15,50,55,80", ""},
		"meter readings": {"transaction_pk,charge_box_id,connector_id,id_tag,start_event_timestamp,start_timestamp,start_value,stop_event_actor,stop_event_timestamp,stop_timestamp,stop_value,stop_reason\n" +
			"7,CB1,1,04AB,2024-03-13 18:31:09.5,2024-03-13 18:30:00.000000,40000,station,2024-03-14 07:16:02,2024-03-14 07:15:00,52500,Local", "CB1"},
		"meter readings in kWh": {"Start;End;Meter start (kWh);Meter stop (kWh)\n13.03.2024 18:30;14.03.2024 07:15;1.000,25;1.012,75", ""},
		"zone columns": {"Station Name,MAC Address,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Port Number,Fee,Ended By,Plug In Event Id,User ID\n" +
			"HALL #1,00:0D,3/13/2024 10:30,PDT,3/13/2024 23:15,PDT,3/13/2024 23:16,12:45:00,3:00:00,12.5,5.2,2,0,Plug Out at Vehicle,3,3284", "HALL #1"},
		"date and time apart": {"_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Site\n1,515,2,2024-03-13T00:00:00,18:30,2024-03-14T00:00:00,07:15,12.5,\"Park, Ride\"", "515"},
		"no spaces":           {"ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration\n9,AN1,13/03/2024,18:30:00,14/03/2024,07:15:00,12.5,12.75", "AN1"},
		"capitals":            {"STARTED,ENDED,TOTALENERGY,CONNECTEDTIME,CHARGETIME,MAXPOWER\n2024-03-13 18:30:00,2024-03-14 07:15:00,12500,12.75,3,7400", ""},
		"one date, two times": {"Datum;Von;Bis;Verbrauch [kWh]\n13.03.24;18:30;07:15;12,5", ""},
		"connected as a time": {"Date,Connected Time,Disconnected Time,Connected Duration (min),Energy Provided (kWh)\n03/13/2024,18:30:00.0000000,07:15:00.0000000,765,12.5", ""},
		"hours":               {"Start,Duration (h),kWh\n2024-03-13 18:30,12.75,12.5", ""},
		"seconds":             {"Date de début;Durée (sec);L'énergie (Wh);Borne\nWed Mar 13 2024 18:30:00 GMT+0100 (heure normale d’Europe centrale);45900;12500;B1", "B1"},
		"clock duration":      {"Plug-in time,Charging time,Connected time,Energy delivered\n\"Mar 13, 2024, 6:30 PM\",02:00,12:45,12.5 kWh", ""},
		"zone in the header":  {"TransactionId,ChargePoint,UTCTransactionStart,UTCTransactionStop,TotalEnergy\n1,e6,2024-03-13 17:30:00,2024-03-14 06:15:00,12.5", "e6"},
		"lost century": {"sessionId,kwhTotal,dollars,created,ended,startTime,endTime,chargeTimeHrs,weekday,userId,stationId\n" +
			"13,12.5,0,0024-03-13 18:30:00,0024-03-14 07:15:00,18,7,12.75,Wed,35,582", "582"},
		"unix times": {"start,stop,energy_wh\n1710351000,1710396900000,12500", ""},
		"serials":    {"Arrival,Departure,Energy (Wh)\n45364.770833333336,45365.302083333336,12500", ""},
		"German": {"Ladebericht März\nErstellt am;20.03.2024\n\nLadevorgangs-ID;Ladepunkt;Ladebeginn;Ladeende;Ladedauer;Zählerstand Anfang [kWh];Zählerstand Ende [kWh];Geladene Energie [kWh];Kosten [€]\n" +
			"1;LP 1;13.03.2024 18:30 Uhr;14.03.2024 07:15 Uhr;3h 10min;100;112,4;12,5;4,10", "LP 1"},
		"French":  {"Borne;Date de début;Heure de début;Date de fin;Heure de fin;Énergie consommée (kWh);Coût\nB2;13/03/2024;18h30;14/03/2024;07h15;12,5;3,20 €", "B2"},
		"Italian": {"Colonnina;Data inizio ricarica;Data fine ricarica;Energia erogata (kWh);Importo\nC3;13 marzo 2024 18.30;14 marzo 2024 07.15;12,5;6", "C3"},
		"Dutch":   {"Laadpaal;Starttijd;Eindtijd;Duur;Verbruik (kWh)\nL4;13-03-2024 18:30;14-03-2024 07:15;12:45;12,5", "L4"},
		"Chinese": {"订单编号,充电站名称,充电桩编号,充电开始时间,充电结束时间,充电时长（分钟）,尖电量,谷电量,充电电量（度）,开始SOC,电费（元）\n" +
			"1\t,东站\t,P5\t,2024年3月13日 18时30分\t,2024/3/14 7:15\t,765\t,2\t,10.5\t,12.5\t,20%\t,9.1\t", "P5"},
		"power for energy": {"Start Time,End Time,Transaction power/kwh,Electricity cost/Yuan\n2024/3/13 18:30,2024/3/14 7:15,12.5,9", ""},
		"demand": {"UserID,ChargerID,StartDay,StartTime,EndDay,EndTime,StartDatetime,EndDatetime,Duration,Demand\n" +
			"0,K6,2024-03-13,18:30:00,2024-03-14,07:15:00,2024-03-13 18:30,2024-03-14 07:15,765,12.5", "K6"},
		"units below the header": {"Start;End;Energy\n;;Wh\n2024-03-13 18:30;2024-03-14 07:15;12500", ""},
		"spreadsheet guards":     {"sep=|\nstart|end|kWh\n=\"2024-03-13 18:30\"|'2024-03-14 07:15| \"12.5\" ", ""},
		"flattened ACN-Data": {",_id,clusterID,connectionTime,disconnectTime,doneChargingTime,kWhDelivered,sessionID,spaceID,stationID,timezone,kWhRequested,userInputs\n" +
			`0,5b,39,"Wed, 13 Mar 2024 17:30:00 GMT","Thu, 14 Mar 2024 06:15:00 GMT","Wed, 13 Mar 2024 20:00:00 GMT",12.5,2_39,CA-1,2-39,America/Los_Angeles,20,"[{'userID': 2}]"`, "CA-1"},
		"bare array": {`[{"connectionTime": "Wed, 13 Mar 2024 17:30:00 GMT", "disconnectTime": "Thu, 14 Mar 2024 06:15:00 GMT", "kWhDelivered": 12.5, "userInputs": null, "x": NaN},]`, ""},
		"JSON Lines": {`{"start_date_time": "2024-03-13T17:30:00Z", "end_date_time": "2024-03-14T06:15:00Z", "kwh": 12.5, "total_cost": {"excl_vat": 3}}` + "\n{}", ""},
	} {
		t.Run(name, func(t *testing.T) { wantTheSession(t, export.file, export.charger) })
	}
}

func TestSavedInAnyEncodingOrArchive(t *testing.T) {
	const french = "Borne;Début;Fin;Énergie (kWh)\r\nPréau;13/03/2024 18:30;14/03/2024 07:15;12,5\r\n"
	const chinese = "充电桩,充电开始时间,充电结束时间,充电电量（度）\n东一,2024-03-13 18:30,2024-03-14 07:15,12.5\n"
	encode := func(e encoding.Encoding, text string) string {
		encoded, err := e.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, file := range map[string]string{
		"BOM":                 "\uFEFF" + french,
		"old Mac line ends":   strings.ReplaceAll(french, "\n", ""),
		"Windows-1252":        encode(charmap.Windows1252, french),
		"UTF-16":              encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(french, ";", "\t")),
		"UTF-16 without mark": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), french),
		"gzip":                gzipped(t, french),
		"zip":                 zipped(t, "export.csv", french),
	} {
		t.Run(name, func(t *testing.T) { wantTheSession(t, file, "Préau") })
	}
	t.Run("GBK", func(t *testing.T) { wantTheSession(t, encode(simplifiedchinese.GBK, chinese), "东一") })
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		book := excelize.NewFile()
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		must(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		must(book.SetSheetRow("Sheet1", "A1", &[]any{"Read me", "first"}))
		_, err := book.NewSheet("Data")
		must(err)
		must(book.SetSheetRow("Data", "A1", &[]any{"Monthly report"}))
		must(book.SetSheetRow("Data", "B3", &[]any{"Date", "Start time", "Duration", "Energy (kWh)"}))
		must(book.SetSheetRow("Data", "B4", &[]any{time.Date(2024, 3, 13, 0, 0, 0, 0, time.UTC), 18.5 / 24, 12.75 / 24, 12.5}))
		for cell, numberFormat := range map[string]int{"B4": 14, "C4": 20, "D4": 46, "E4": 1} {
			style, err := book.NewStyle(&excelize.Style{NumFmt: numberFormat})
			must(err)
			must(book.SetCellStyle("Data", cell, cell, style))
		}
		saved, err := book.WriteToBuffer()
		must(err)
		wantTheSession(t, saved.String(), "")
		if got := read(t, saved.String(), input.Options{Layout: input.Layout{Sheet: "data"}}); got.Lines[0] != 4 {
			t.Errorf("line %d, want 4", got.Lines[0])
		}
		_, err = input.ReadSessions("s.xlsx", saved, input.Options{Layout: input.Layout{Sheet: "June"}})
		wantError(t, err, `no sheet "June"`, `"Data"`)
	}
}

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte(text)); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func zipped(t testing.TB, name, text string) string {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	w, err := archive.Create(name)
	if err == nil {
		_, err = w.Write([]byte(text))
	}
	if err != nil || archive.Close() != nil {
		t.Fatal(err)
	}
	return packed.String()
}
