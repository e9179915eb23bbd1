package custom

import (
	"bufio"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// The test binary is also the outside program.
func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != "behave" {
		os.Exit(m.Run())
	}
	switch behaviour := os.Args[2]; behaviour {
	case "crash":
		os.Exit(3)
	case "deaf":
		time.Sleep(time.Minute)
	case "flood":
		fmt.Print(strings.Repeat("1", maxAnswerBytes+1))
	default:
		for in, step := bufio.NewScanner(os.Stdin), 1; in.Scan(); step++ {
			fmt.Print(strings.ReplaceAll(behaviour, "#", fmt.Sprint(step)))
		}
	}
}

// ask returns the answer to a program's second decision, or its first error.
func ask(t *testing.T, behaviour string, timeout time.Duration, now *Observation) (kw []float64, err error) {
	rule, stop, err := (&Program{Command: []string{os.Args[0], "behave", behaviour}, Timeout: timeout, Stderr: os.Stderr}).Start()
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if _, err = rule(t.Context(), now); err != nil {
		return nil, err
	}
	return rule(t.Context(), now)
}

func TestAProgramAnswers(t *testing.T) {
	for _, answer := range []string{`{"step": #, "kw": [#, 7.5], "note": "mine"}` + "\r\n", `{"step": #.0, "kw": [#, 75e-1]}` + "\n"} {
		if kw, err := ask(t, answer, time.Minute, &Observation{}); err != nil || !slices.Equal(kw, []float64{2, 7.5}) {
			t.Errorf("%q: got %v, %v", answer, kw, err)
		}
	}
}

func TestNonsenseGetsAClearError(t *testing.T) {
	const answer = `{"step": #, "kw": [1]}` + "\n"
	for behaviour, want := range map[string]string{
		"crash":                            "ended without an answer (exit status 3)",
		"flood":                            "longer than 16 MiB",
		"starting up\n":                    `wrote "starting up"; it must write {"step": 1, "kw": [numbers]}`,
		`{"step": #, "kw": [NaN]}` + "\n":  "NaN",
		`{"step": #, "amps": [6]}` + "\n":  "amps",
		`{"step": #, "kw": [null]}` + "\n": "kw[0] is null",
		answer + answer:                    "answered step 1, and was asked step 2",
	} {
		if _, err := ask(t, behaviour, time.Minute, &Observation{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", behaviour, err, want)
		}
	}
}

func TestAProgramThatHangsIsStopped(t *testing.T) {
	// The large question fills the pipe of a program that does not read.
	for behaviour, vehicles := range map[string]int{"deaf": 5000, "no newline": 1} {
		_, err := ask(t, behaviour, 50*time.Millisecond, &Observation{Vehicles: make([]Vehicle, vehicles)})
		if err == nil || !strings.Contains(err.Error(), "no answer within 50ms") {
			t.Errorf("%s: got %v", behaviour, err)
		}
	}
}
