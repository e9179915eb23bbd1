package secagg_test

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/evenwatt/evenwatt/internal/cluster"
	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
	"github.com/evenwatt/evenwatt/internal/model"
)

const vehicles = 6

func TestNoMessageShowsAStayANeedOrALoad(t *testing.T) {
	for leak, count := range findLeaks(t) {
		t.Errorf("%s: found %d times", leak, count)
	}
}

func TestTheSameSearchFindsThemAllWithMaskingOff(t *testing.T) {
	secagg.SwitchMaskingOff(t)
	leaks := findLeaks(t)
	for _, leak := range []string{"stay", "need", "load", "unmasked numbers", "two vectors under one mask"} {
		if leaks[leak] < vehicles {
			t.Errorf("%s: found %d times among %d vehicles", leak, leaks[leak], vehicles)
		}
	}
}

// findLeaks has agents with one vehicle each make the same plan twice, records everything that the broker carries,
// and searches it for what each agent knows.
func findLeaks(t *testing.T) map[string]int {
	address := clustertest.Broker(t, server.Options{}).ClientURL()
	recorder, err := nats.Connect(address)
	if err != nil {
		t.Fatal(err)
	}
	defer recorder.Close()
	recording := make(chan *nats.Msg, 1<<16)
	if _, err := recorder.ChanSubscribe(">", recording); err != nil || recorder.Flush() != nil {
		t.Fatal("cannot record:", err)
	}
	sessions := clustertest.Sessions(vehicles, 1)
	for i := range sessions {
		// Stays that overlap give prices that could betray them.
		sessions[i].Arrival = clustertest.Start.Add(time.Duration(5*60+23*i+7) * time.Minute)
		sessions[i].Departure = clustertest.Start.Add(time.Duration(14*60+41*i+4) * time.Minute)
	}
	fleet, answers := clustertest.NewFleet(clustertest.Scenario(t, nil, 7), sessions, vehicles), 0
	for range 2 {
		leader := clustertest.Dial(t, address, clustertest.Open)
		agreement, err := fleet.Run(t, leader, address)
		if err != nil {
			t.Fatal(err)
		}
		leader.Close()
		answers += agreement.Rounds * vehicles
	}
	if err := recorder.Flush(); err != nil {
		t.Fatal(err)
	}

	var everything []byte
	var vectors [][]int64
	for len(recording) > 0 {
		message := <-recording
		everything = append(append(everything, message.Subject...), message.Data...)
		if vector := vectorIn(message); len(vector) > 2 && !slices.ContainsFunc(vectors, func(v []int64) bool { return slices.Equal(v, vector) }) {
			vectors = append(vectors, vector)
		}
	}
	// Without masks, the second run repeats the first.
	if len(vectors) < answers/4 {
		t.Fatalf("recorded %d of %d answers", len(vectors), answers)
	}
	leaks := map[string]int{}
	for i := range sessions {
		findVehicle(&sessions[i], plannedKW(t, fleet.Parts[i]), everything, vectors, leaks)
	}
	findWeakMasks(vectors, leaks)
	return leaks
}

// vectorIn reads what an agent sent as fixed-point numbers, unless it is JSON.
func vectorIn(message *nats.Msg) (words []int64) {
	const headerBytes = 30
	if body := message.Data[headerBytes:]; strings.HasSuffix(message.Subject, ".up") && !bytes.HasPrefix(body, []byte(`{"name"`)) {
		for ; len(body) >= 8; body = body[8:] {
			words = append(words, int64(binary.LittleEndian.Uint64(body)))
		}
	}
	return words
}

func plannedKW(t *testing.T, part *cluster.Part) (loads []float64) {
	var schedule bytes.Buffer
	if err := part.WriteSchedule(&schedule, time.UTC); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&schedule).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatal("no schedule:", err)
	}
	for _, row := range rows[1:] {
		kw, err := strconv.ParseFloat(row[4], 64)
		if err != nil {
			t.Fatal(err)
		}
		loads = append(loads, kw)
	}
	return loads
}

func findVehicle(s *model.Session, loads []float64, everything []byte, vectors [][]int64, leaks map[string]int) {
	findPlain := func(leak string, forms ...string) {
		for _, form := range forms {
			if bytes.Contains(everything, []byte(form)) {
				leaks[leak]++
			}
		}
	}
	findNumber := func(leak string, value float64) {
		findPlain(leak, string(binary.LittleEndian.AppendUint64(nil, math.Float64bits(value))), strconv.FormatFloat(value, 'f', 9, 64)[:8])
		for _, vector := range vectors {
			if slices.ContainsFunc(vector, func(word int64) bool { return math.Abs(float64(word)*secagg.Resolution-value) < 2e-6 }) {
				leaks[leak]++
				return
			}
		}
	}
	findPlain("id", s.ID)
	for _, at := range []time.Time{s.Arrival, s.Departure} {
		findPlain("stay", at.Format("2006-01-02T15:04"), at.UTC().Format("2006-01-02T15:04"), strconv.FormatInt(at.Unix(), 10))
	}
	findNumber("need", s.EnergyKWh)
	findNumber("power", s.MaxKW)
	findNumber("load", slices.Max(loads))

	// A stay also shows as the slots in which a vector is not zero.
	present := make([]bool, clustertest.Horizon/clustertest.Slot)
	for slot := range present {
		from := clustertest.Start.Add(time.Duration(slot) * clustertest.Slot)
		present[slot] = from.Before(s.Departure) && from.Add(clustertest.Slot).After(s.Arrival)
	}
	for _, vector := range vectors {
		for ; len(vector) >= len(present); vector = vector[1:] {
			if slices.EqualFunc(vector[:len(present)], present, func(word int64, there bool) bool { return (word != 0) == there }) {
				leaks["stay"]++
				return
			}
		}
	}
}

// findWeakMasks looks for vectors, and differences of two, that are not spread over all 64 bits. By chance, three
// given words are all this small once in 2⁴⁵ times.
func findWeakMasks(vectors [][]int64, leaks map[string]int) {
	small := func(a, b []int64) bool {
		return slices.EqualFunc(a[:3], b[:3], func(x, y int64) bool { return math.Abs(float64(x-y)) < 1<<48 })
	}
	for i, vector := range vectors {
		if small(vector, []int64{0, 0, 0}) {
			leaks["unmasked numbers"]++
		}
		if slices.ContainsFunc(vectors[:i], func(earlier []int64) bool { return small(vector, earlier) }) {
			leaks["two vectors under one mask"]++
		}
	}
}
