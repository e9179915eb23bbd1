package meter

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

const shellyStatus = `{"id":0,"a_current":28,"a_act_power":-6440,"b_current":10,"b_act_power":2300,"c_current":20,"c_act_power":4600,"n_current":null,"total_act_power":460}`

func onHTTP(device model.HTTPDevice, values model.JSONMeter) *model.Meter {
	return &model.Meter{HTTP: &model.HTTPMeter{HTTPDevice: device, JSONMeter: values, Interval: 50 * time.Millisecond}}
}

func TestEveryHTTPModel(t *testing.T) {
	server := peertest.Nginx(t, `
		location = /rpc/EM.GetStatus { if ($arg_id != 0) { return 400; } return 200 '`+shellyStatus+`'; }
		location = /rpc/Shelly.GetStatus { return 200 '{"em1:0":{"current":28,"act_power":-6440},"em1:1":{"current":10,"act_power":2300},"em1:2":{"current":20,"act_power":4600}}'; }
		location = /status { return 200 '{"emeters":[{"power":-6440,"current":28},{"power":2300,"current":10},{"power":4600,"current":20}]}'; }
		location = /api/v1/data { return 200 '{"active_power_w":460,"active_power_l1_w":-6440,"active_power_l2_w":2300,"active_power_l3_w":4600,"active_current_l1_a":-28,"active_current_l2_a":10,"active_current_l3_a":20}'; }
		location = /api/measurement { if ($http_authorization != "Bearer T") { return 401; } if ($http_x_api_version != 2) { return 406; }
			return 200 '{"power_w":460,"power_l1_w":-6440,"power_l2_w":2300,"power_l3_w":4600,"current_l1_a":-28,"current_l2_a":10,"current_l3_a":20}'; }
		location = /old-meter { return 200 '{"active_power_w":460,"active_power_l1_w":460}'; }
		location = /p1 { return 200 '{"p1":{"1-0:1.7.0":"0.000","1-0:2.7.0":"1.5"}}'; }
		location = /moved { return 302 /status; }`)
	at := func(path string) model.HTTPDevice {
		return model.HTTPDevice{URL: "http://" + server.Address + path, Token: "T"}
	}
	for _, name := range []string{"shelly-pro-3em", "shelly-pro-3em-monophase", "shelly-3em", "homewizard", "homewizard-v2"} {
		t.Run(name, func(t *testing.T) {
			watch(t, onHTTP(at(""), model.JSONMeter{Model: name}), europe, nil).reads(measured)
		})
	}
	watch(t, onHTTP(at("/old-meter"), model.JSONMeter{Model: "homewizard"}), europe, nil).reads(Reading{KW: 0.46})
	net := &model.JSONValue{Path: "p1.1-0:1.7.0", Minus: "p1.1-0:2.7.0", Scale: new(1000.0)}
	watch(t, onHTTP(at("/p1"), model.JSONMeter{Power: net}), europe, nil).reads(Reading{KW: -1.5})
	watch(t, onHTTP(at("/p1"), model.JSONMeter{Power: net, Currents: []model.JSONValue{{Path: "i.0"}, {}, {}}}), europe, nil).fails(`no number at "i.0"`)
	watch(t, onHTTP(at("/moved"), model.JSONMeter{Model: "shelly-3em"}), europe, nil).fails("it answers 302")

	meter := watch(t, onHTTP(at("/"), model.JSONMeter{Model: "shelly-pro-3em"}), europe, nil)
	meter.reads(measured)
	server.Stop()
	meter.fails("meter at " + server.Address)
	server.Start()
	meter.reads(measured)
}

// digestGuard checks a request as RFC 7616 says, with the SHA-256 that Shelly's devices ask for.
func digestGuard(w http.ResponseWriter, r *http.Request) {
	fields := map[string]string{}
	for _, pair := range regexp.MustCompile(`(\w+)="?([^",]*)`).FindAllStringSubmatch(r.Header.Get("Authorization"), -1) {
		fields[pair[1]] = pair[2]
	}
	hash := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
	if fields["response"] != hash(hash("admin:shelly:right")+":60dc:"+fields["nc"]+":"+fields["cnonce"]+":auth:"+hash("GET:"+r.RequestURI)) {
		w.Header().Set("WWW-Authenticate", `Digest qop="auth", realm="shelly", nonce="60dc", algorithm=SHA-256`)
		w.WriteHeader(http.StatusUnauthorized)
	}
	fmt.Fprint(w, shellyStatus)
}

func basicGuard(w http.ResponseWriter, r *http.Request) {
	if user, password, _ := r.BasicAuth(); user+":"+password != "admin:right" {
		w.WriteHeader(http.StatusUnauthorized)
	}
	fmt.Fprint(w, shellyStatus)
}

func TestPasswordsAndCertificates(t *testing.T) {
	shelly := model.JSONMeter{Model: "shelly-pro-3em"}
	for _, guard := range []http.HandlerFunc{digestGuard, basicGuard} {
		server := httptest.NewUnstartedServer(guard)
		server.Config.ErrorLog = log.New(io.Discard, "", 0)
		server.StartTLS()
		t.Cleanup(server.Close)
		own := fmt.Sprintf("%x", sha256.Sum256(server.Certificate().Raw))
		with := func(password, fingerprint string) *watched {
			return watch(t, onHTTP(model.HTTPDevice{URL: server.URL, Password: password, Fingerprint: model.Fingerprint(fingerprint)}, shelly), europe, nil)
		}
		with("right", own).reads(measured)
		with("wrong", own).fails("check the password")
		with("right", "").fails("fingerprint: " + own)
		with("right", "00"+own[2:]).fails("another fingerprint")
	}
}

func TestMeterOnMQTT(t *testing.T) {
	server := peertest.Mosquitto(t, "")
	server.Publish("shelly", `{"total_act_power": 99000}`, "--retain")
	broker := mqtt.NewClient(&model.MQTT{URL: "mqtt://" + server.Address})
	go broker.Run(t.Context(), func(error) {})
	meter := watch(t, &model.Meter{MQTT: &model.MQTTMeter{Topic: "shelly", JSONMeter: model.JSONMeter{Model: "shelly-pro-3em"}}}, europe, broker)
	bare := watch(t, &model.Meter{MQTT: &model.MQTTMeter{JSONMeter: model.JSONMeter{Power: &model.JSONValue{Topic: "watts"}}}}, europe, broker)
	stored := make(chan mqtt.Message, 9)
	broker.Subscribe(mqtt.Subscription{Filter: "shelly", Handle: func(m mqtt.Message) { stored <- m }})
	<-stored
	peertest.Eventually(t, "a bare number is read", func() bool {
		server.Publish("watts", "1500")
		reading, _ := bare.last()
		return reading.KW == 1.5
	})
	if reading, _ := meter.last(); reading.KW != 0 {
		t.Errorf("the broker's stored reading of %g kW was believed", reading.KW)
	}
	server.Publish("shelly", shellyStatus, "--retain")
	meter.reads(measured)
	server.Publish("watts", "unavailable")
	bare.fails(`no number in "unavailable"`)
}

func TestAValueOnItsOwnTopicGoesStale(t *testing.T) {
	values := model.JSONMeter{Power: &model.JSONValue{Topic: "w"}, Currents: []model.JSONValue{{Topic: "a"}}}
	listener, start := newListener(&model.MQTTMeter{JSONMeter: values}, time.Minute, 1), time.Now()
	if listener.hear(mqtt.Message{Topic: "a", Payload: []byte("10")}, start) || !listener.hear(mqtt.Message{Topic: "w", Payload: []byte("2300")}, start.Add(time.Minute)) {
		t.Error("only the power's topic should bring a reading")
	}
	if reading, err := listener.reading(start.Add(time.Minute)); err != nil || reading.Amps[0] != 10 {
		t.Errorf("got %v, %v", reading, err)
	}
	if _, err := listener.reading(start.Add(61 * time.Second)); err == nil {
		t.Error("a stale current was used")
	}
}
