package surface_test

import (
	"encoding/csv"
	"encoding/json"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/evenwatt/evenwatt/internal/cli"
)

func TestCommandsAndFlags(t *testing.T) {
	today := facts{}
	for _, command := range cli.Commands() {
		today.addf("%s", command.Name())
		command.Flags().VisitAll(func(flag *pflag.Flag) { today.addFlag(command, flag) })
	}
	hold(t, "flags", today)
}

func (f facts) addFlag(command *cobra.Command, flag *pflag.Flag) {
	name := command.Name() + " --" + flag.Name
	if flag.NoOptDefVal == "" {
		f.addf("%s VALUE", name)
	} else {
		f.addf("%s", name)
	}
	if flag.Shorthand != "" {
		f.addf("%s is also -%s", name, flag.Shorthand)
	}
	if flag.Annotations[cobra.BashCompOneRequiredFlag] != nil {
		f.require(command.Name(), "--"+flag.Name)
	}
	if complete, found := command.GetFlagCompletionFunc(flag.Name); found {
		values, _ := complete(command, nil, "")
		for _, value := range values {
			f.addf("%s %s", name, value)
		}
	}
}

// run returns what a command line prints.
func run(t *testing.T, line string, more ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := cli.Main(t.Context(), append(strings.Fields(line), more...), strings.NewReader(""), &stdout, &stderr); status != 0 {
		t.Errorf("evenwatt %s: status %d: %s", line, status, stderr.String())
	}
	return stdout.String()
}

// addJSON notes the path and type of each value in a JSON text.
func (f facts) addJSON(t *testing.T, name, text string) {
	t.Helper()
	var document any
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	f.addValue(name+" $", document)
}

func (f facts) addValue(path string, value any) {
	f.addf("%s", path)
	switch value := value.(type) {
	case map[string]any:
		for key, inner := range value {
			f.addValue(path+"."+key, inner)
		}
	case []any:
		for _, inner := range value {
			f.addValue(path+"[]", inner)
		}
	case float64:
		f.addf("%s is a number", path)
	case string, bool:
		f.addf("%s is a %T", path, value)
	}
}

// addCSV notes the columns with their places, since scripts also cut by place.
func (f facts) addCSV(t *testing.T, name, text string) {
	t.Helper()
	header, err := csv.NewReader(strings.NewReader(text)).Read()
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	for i, column := range header {
		f.addf("%s column %02d is %s", name, i+1, column)
	}
}

func (f facts) addCSVFile(t *testing.T, name, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	f.addCSV(t, name, string(text))
}

// The site and tariff files here use every released key, so these commands also fail when one is refused.
func TestOutputsAndFileKeys(t *testing.T) {
	const study = " --sessions testdata/sessions.csv --site testdata/site.yaml --tariff testdata/rates.yaml"
	today := facts{}
	for name, line := range map[string]string{
		"plan": "plan" + study, "simulate": "simulate" + study, "size": "size --policy fcfs" + study,
	} {
		today.addJSON(t, name, run(t, line, "--format", "json"))
		today.addCSV(t, name, run(t, line, "--format", "csv"))
	}
	for _, file := range []string{"sessions.csv", "prices.csv", "site.yaml", "site-pushed.yaml", "site-wide.yaml", "rates.yaml", "market.yaml", "load.csv --kind load"} {
		today.addJSON(t, "inspect "+file, run(t, "inspect --format json testdata/"+file))
	}
	schedule := filepath.Join(t.TempDir(), "schedule.csv")
	run(t, "plan"+study, "--schedule", schedule)
	today.addCSVFile(t, "plan --schedule", schedule)
	today.addCSV(t, "paper --fleet", run(t, "paper --fleet 3"))
	today.addJSON(t, "paper", run(t, `paper --seeds 1 --format json --out`, ""))
	hold(t, "outputs", today)
}

func TestOutputsOfADistributedPlan(t *testing.T) {
	t.Setenv("EVENWATT_TOKEN", apiToken)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address := listener.Addr().String()
	must(t, listener.Close())
	agent := "agent --min-agents 2 --sessions testdata/sessions.csv --join nats://" + address
	lines := map[string]string{
		"coordinate":  "coordinate --agents 2 --min-agents 2 --limit-kw 5 --start 2026-03-02T00:00:00Z --listen " + address,
		"agent":       agent + " --name one",
		"other agent": agent + " --name two",
	}
	names := slices.Sorted(maps.Keys(lines))
	printed := make([]string, len(names))
	var all sync.WaitGroup
	for i, name := range names {
		all.Go(func() { printed[i] = run(t, lines[name], "--format", "json") })
	}
	all.Wait()
	today := facts{}
	for i, name := range names {
		today.addJSON(t, strings.TrimPrefix(name, "other "), printed[i])
	}
	hold(t, "distributed", today)
}
