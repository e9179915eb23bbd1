package input_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
)

// BenchmarkReadSessions shows that time and memory per row stay level as a file grows. Rows are in random order.
func BenchmarkReadSessions(b *testing.B) {
	berlin, err := input.LoadZone("Europe/Berlin")
	if err != nil {
		b.Fatal(err)
	}
	for _, form := range []struct{ name, header, row, layout string }{
		{"plain", "id,charger,arrival,departure,energy_kwh\n", "s%d,CP%d,%s,%s,%d.%02d\n", time.RFC3339},
		{"german", "Vorgang;Ladepunkt;Beginn;Ende;Energie\n", "%d;LP%d;%s;%s;%d,%02d\n", "02.01.2006 15:04"},
	} {
		for _, rows := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/%d", form.name, rows), func(b *testing.B) {
				random := rand.New(rand.NewPCG(1, 2))
				file := bytes.NewBufferString(form.header)
				for i := range rows {
					arrival := time.Date(2024, 1, 1, 0, random.IntN(500_000), 0, 0, berlin)
					departure := arrival.Add(time.Duration(90+random.IntN(600)) * time.Minute)
					fmt.Fprintf(file, form.row, i, i%500, arrival.Format(form.layout), departure.Format(form.layout), 1+random.IntN(40), random.IntN(100))
				}
				b.ReportAllocs()
				for b.Loop() {
					read, err := input.ReadSessions("sessions.csv", bytes.NewReader(file.Bytes()), input.Options{Zone: berlin})
					if err != nil || len(read.List) != rows {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

func BenchmarkParseSite(b *testing.B) {
	var file strings.Builder
	file.WriteString("charger_defaults: {max_amps: 32}\nchargers:\n")
	for i := range 10_000 {
		fmt.Fprintf(&file, "  - {id: CP%d, wiring: L%d}\n", i, 1+i%3)
	}
	for b.Loop() {
		if _, _, err := inputtest.ParseSite("site.yaml", []byte(file.String()), input.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
