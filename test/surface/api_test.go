package surface_test

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/cli"
)

const apiToken = "a-token-long-enough-not-to-be-guessed"

// serve runs a site until the test ends, and returns its URL.
func serve(t *testing.T) string {
	t.Setenv("EVENWATT_TOKEN", apiToken)
	args := []string{"serve", "--site", "testdata/site-pushed.yaml", "--listen", "127.0.0.1:0", "--log-format", "json", "--data", t.TempDir()}
	log, logWriter := io.Pipe()
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		defer logWriter.Close()
		cli.Main(ctx, args, nil, io.Discard, logWriter)
	}()
	t.Cleanup(func() { stop(); <-stopped })
	for lines := bufio.NewScanner(log); lines.Scan(); t.Log(lines.Text()) {
		var entry struct{ Pages string }
		if json.Unmarshal(lines.Bytes(), &entry) == nil && entry.Pages != "" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return strings.TrimSuffix(entry.Pages, "/")
		}
	}
	t.Fatal("the server did not start")
	return ""
}

func call(t *testing.T, method, url, body string) (status int, text string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	must(t, err)
	request.Header.Set("Authorization", "Bearer "+apiToken)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultTransport.RoundTrip(request)
	must(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(answer)
}

func get(t *testing.T, url string) string {
	t.Helper()
	_, text := call(t, http.MethodGet, url, "")
	return text
}

func TestAPI(t *testing.T) {
	url, today := serve(t), facts{}
	var api description
	must(t, json.Unmarshal([]byte(get(t, url+"/openapi.json")), &api))
	api.list(today)

	// The description does not hold these answers' keys.
	_, plan := call(t, http.MethodPost, url+"/api/v1/plan", `{"limit_kw": 1, "sessions": [
		{"id": "van", "arrival": "2026-03-02T18:00:00Z", "departure": "2026-03-02T20:00:00Z", "energy_kwh": 10, "max_kw": 11}]}`)
	today.addJSON(t, "POST /api/v1/plan gives", plan)
	today.addCSV(t, "GET /api/v1/export gives", get(t, url+"/api/v1/export"))

	today.addPages(t, url)
	today.addMetrics(get(t, url+"/metrics"))
	for _, protocol := range []string{"ocpp1.6", "ocpp2.0.1"} {
		//nolint:bodyclose // The library closes it.
		socket, _, err := websocket.Dial(t.Context(), url+"/ocpp/a", &websocket.DialOptions{Subprotocols: []string{protocol}})
		must(t, err)
		today.addf("GET /ocpp/{id} speaks %s", socket.Subprotocol())
		_ = socket.CloseNow()
	}
	hold(t, "api", today)
}

// addPages notes the routes outside the API, among them those on printed QR codes.
func (f facts) addPages(t *testing.T, url string) {
	var links struct{ Drivers []struct{ URL string } }
	must(t, json.Unmarshal([]byte(get(t, url+"/api/v1/links")), &links))
	key := links.Drivers[0].URL[strings.LastIndex(links.Drivers[0].URL, "/")+1:]
	for _, route := range []string{"GET /", "GET /login", "POST /login", "POST /logout", "GET /healthz", "GET /d/{key}", "GET /d/{key}/code.svg"} {
		method, path, _ := strings.Cut(strings.Replace(route, "{key}", key, 1), " ")
		if status, _ := call(t, method, url+path, ""); status != http.StatusNotFound && status != http.StatusMethodNotAllowed {
			f.addf("%s", route)
		}
	}
}

func (f facts) addMetrics(scrape string) {
	for _, metric := range regexp.MustCompile(`(?m)^# TYPE (evenwatt_\w+) (\w+)`).FindAllStringSubmatch(scrape, -1) {
		f.addf("metric %s is a %s", metric[1], metric[2])
	}
	label := regexp.MustCompile(`(\w+)="([^"]*)"`)
	for _, sample := range regexp.MustCompile(`(?m)^(evenwatt_\w+)\{(.*)\}`).FindAllStringSubmatch(scrape, -1) {
		for _, pair := range label.FindAllStringSubmatch(sample[2], -1) {
			f.addf("metric %s has the label %s", sample[1], pair[1])
			if pair[1] == "status" || pair[1] == "line" {
				f.addf("metric %s has %s", sample[1], pair[0])
			}
		}
	}
}

// description is an OpenAPI document.
type description struct {
	Paths map[string]map[string]struct {
		OperationID string
		Parameters  []struct {
			Name, In string
			Required bool
		}
		RequestBody content
		Responses   map[string]content
	}
	Components struct{ Schemas map[string]*schema }
}

type content struct {
	Content map[string]struct{ Schema *schema }
}

type schema struct {
	Ref        string `json:"$ref"`
	Type       any
	Enum       []any
	Required   []string
	Properties map[string]*schema
	Items      *schema
}

func (d *description) list(f facts) {
	for path, methods := range d.Paths {
		for method, operation := range methods {
			route := strings.ToUpper(method) + " " + path
			f.addf("%s", route)
			f.addf("%s is named %s", route, operation.OperationID)
			for _, parameter := range operation.Parameters {
				f.addf("%s takes %s in the %s", route, parameter.Name, parameter.In)
				if parameter.Required {
					f.require(route, parameter.Name)
				}
			}
			for _, body := range operation.RequestBody.Content {
				d.walk(f, route+" takes $", body.Schema, true, nil)
			}
			for status, response := range operation.Responses {
				f.addf("%s %s", route, status)
				for mediaType, body := range response.Content {
					f.addf("%s %s is %s", route, status, mediaType)
					if status != "default" || path == "/api/v1/state" { // Every route has the same errors.
						d.walk(f, route+" "+status+" $", body.Schema, false, nil)
					}
				}
			}
		}
	}
}

// walk notes a schema by the paths of its keys, since the names of schemas are not on the wire. within lists the
// schemas around this one, to end a recursion.
func (d *description) walk(f facts, path string, s *schema, isRequest bool, within []string) {
	if s == nil || slices.Contains(within, s.Ref) {
		return
	}
	if s.Ref != "" {
		d.walk(f, path, d.Components.Schemas[strings.TrimPrefix(s.Ref, "#/components/schemas/")], isRequest, append(within, s.Ref))
		return
	}
	if types, isList := s.Type.([]any); isList {
		f.addf("%s is %v", path, types[0]) // The other is null.
	} else if s.Type != nil {
		f.addf("%s is %v", path, s.Type)
	}
	if s.Type == nil || isRequest && s.Properties != nil {
		f.addf("%s", path)
	}
	for _, value := range s.Enum {
		f.addf("%s may be %v", path, value)
	}
	for _, key := range s.Required {
		if isRequest {
			f.require(path, key)
		} else {
			f.addf("%s.%s is always there", path, key)
		}
	}
	for key, property := range s.Properties {
		d.walk(f, path+"."+key, property, isRequest, within)
	}
	d.walk(f, path+"[]", s.Items, isRequest, within)
}
