package ocpp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
)

func TestHandshake(t *testing.T) {
	const ok, both = http.StatusSwitchingProtocols, "ocpp1.6 ocpp2.0.1"
	for name, test := range map[string]struct {
		path, credentials, protocols string
		status                       int
		id                           string
		version                      Version
		refusal                      RefusalReason
	}{
		"the newer version is preferred": {"/ocpp/a", "a:secret", both, ok, "a", V201, ""},
		"pinned to 1.6":                  {"/ocpp/pinned", "", both, ok, "pinned", V16, ""},
		"no subprotocol, but pinned":     {"/ocpp/pinned", "", "", ok, "pinned", V16, ""},
		"no identity in the path":        {"/ocpp/", "a:secret", "ocpp1.6", ok, "a", V16, ""},
		"an escaped identity":            {"/ocpp/a%2Fb:c/", "a/b:c:secret", "OCPP1.6", ok, "a/b:c", V16, ""},
		"a hex key as text":              {"/ocpp/hex", "hex:00ff41", "ocpp1.6", ok, "hex", V16, ""},
		"a hex key as bytes":             {"/ocpp/hex", "hex:\x00\xffA", "ocpp1.6", ok, "hex", V16, ""},
		"unknown":                        {"/ocpp/stranger%1b", "", both, http.StatusNotFound, "stranger", "", UnknownCharger},
		"wrong password":                 {"/ocpp/a", "a:guess", both, http.StatusUnauthorized, "a", "", WrongPassword},
		"no password":                    {"/ocpp/a", "", both, http.StatusUnauthorized, "a", "", WrongPassword},
		"another charger's name":         {"/ocpp/a", "b:secret", both, http.StatusUnauthorized, "a", "", WrongPassword},
		"an empty password is not open":  {"/ocpp/empty", "empty:", both, http.StatusUnauthorized, "empty", "", WrongPassword},
		"no subprotocol":                 {"/ocpp/a", "a:secret", "", ok, "a", V16, ""},
		"only an older version":          {"/ocpp/a", "a:secret", "ocpp1.5", ok, "a", "", NoCommonVersion},
		"not the pinned version":         {"/ocpp/pinned", "", "ocpp2.0.1", ok, "pinned", "", NoCommonVersion},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, Options{})
			s.accounts = map[string]Account{"pinned": {Open: true, Version: V16}, "hex": {Password: "00ff41"}, "empty": {}}
			socket, status := s.dial(test.path, test.credentials, strings.Fields(test.protocols)...)
			if status != test.status {
				t.Fatalf("got status %d, want %d", status, test.status)
			}
			if test.refusal == "" {
				charger := <-s.connected
				equal(t, charger.ID()+" "+string(charger.Version()), test.id+" "+string(test.version))
				charger.Close()
				return
			}
			if socket != nil {
				_, _, err := socket.Read(t.Context())
				equal(t, websocket.CloseStatus(err), websocket.StatusProtocolError)
			}
			refusals := take(s, &s.refusals)
			if len(refusals) != 1 || refusals[0].ID != test.id || refusals[0].Reason != test.refusal {
				t.Errorf("reported %+v", refusals)
			}
		})
	}
}

func TestRefusalsAreReportedOnceAndLockNobodyOut(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	var attempts sync.WaitGroup
	for range 3 * promptRefusals {
		attempts.Go(func() { s.dial("/ocpp/a", "a:guess", "ocpp1.6") })
	}
	attempts.Wait()
	if got := len(take(s, &s.refusals)); got == 0 || got >= promptRefusals {
		t.Errorf("reported %d refusals", got)
	}
	equal(t, s.connect("a", V16).call("Heartbeat", "{}"), `{"currentTime":"2026-03-02T13:00:00Z"}`)
}

func TestStrangersCannotHideAKnownChargersRefusal(t *testing.T) {
	var log refusalLog
	for i := range 10 * maxStrangers {
		log.count(fmt.Sprint(i), UnknownCharger)
	}
	equal(t, log.count("a", WrongPassword), 1)
	equal(t, len(log.counts), maxStrangers+1)
}

func TestANewConnectionReplacesALingeringOne(t *testing.T) {
	s := newSite(t, Options{})
	entered, release := make(chan struct{}), make(chan struct{})
	s.hook = func(Charger, Event) (Reply, error) {
		close(entered)
		<-release
		record(s, &s.story, "stored")
		return Reply{}, nil
	}
	old := s.connect("a", V16)
	old.send(`[2,"1","Heartbeat",{}]`)
	<-entered
	s.dial("/ocpp/a", "a:secret", "ocpp1.6")
	if _, _, err := old.socket.Read(t.Context()); err == nil {
		t.Error("the old socket is still open")
	}
	close(release)
	<-s.connected
	equal(t, take(s, &s.story), []string{"connected", "stored", "disconnected", "connected"})
	if err := old.RequestStatus(t.Context()); !errors.Is(err, ErrNotSent) {
		t.Errorf("a command on the old connection gave %v", err)
	}
}

func TestReconnectingWithoutEndIsRefused(t *testing.T) {
	s := newSite(t, Options{})
	for i := 0; ; i++ {
		socket, status := s.dial("/ocpp/a", "a:secret", "ocpp1.6")
		if status == http.StatusTooManyRequests && i >= connectBurst {
			break
		}
		if socket == nil || i > 10*connectBurst {
			t.Fatalf("attempt %d gave %d", i, status)
		}
		<-s.connected
		_ = socket.CloseNow()
	}
	s.connect("b", V16).Close()
}

func TestSilence(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{Heartbeat: 20 * time.Millisecond})
	deaf := s.connect("deaf", V16) // which never reads, and so answers no ping
	<-deaf.Charger.(*connection).done
	equal(t, take(s, &s.story), []string{"connected", "disconnected"})
}

func TestAPongCountsAsLife(t *testing.T) {
	t.Parallel()
	const heartbeat = 500 * time.Millisecond
	s := newSite(t, Options{Heartbeat: heartbeat})
	quiet := s.connect("quiet", V16)
	select {
	case <-quiet.socket.CloseRead(t.Context()).Done():
		t.Error("dropped although it answers pings")
	case <-time.After((silentHeartbeats + 2) * heartbeat):
	}
}

func TestASilentChargerIsPingedEarly(t *testing.T) {
	s := newSite(t, Options{Heartbeat: time.Hour})
	s.accounts["a"] = Account{Open: true, PingAfter: 10 * time.Millisecond}
	w := s.connect("a", V16)
	for w.SilentFor() < 100*time.Millisecond { // it does not read, and so answers no ping
		time.Sleep(time.Millisecond)
	}
	w.socket.CloseRead(t.Context())
	for w.SilentFor() >= 100*time.Millisecond {
		time.Sleep(time.Millisecond)
	}
}

func TestSilenceOutlastsTheEndOfALink(t *testing.T) {
	l := newLink()
	ours, theirs := net.Pipe()
	l.Conn, l.opened = ours, time.Now().Add(-time.Hour)
	_ = theirs.Close()
	if _, err := l.Read(make([]byte, 1)); err == nil || l.silentFor() < time.Hour {
		t.Errorf("after the error %v, it has been silent for %v", err, l.silentFor())
	}
}

func TestAnswerWaitsForTheHandlerAndCommandsForTheAnswer(t *testing.T) {
	s := newSite(t, Options{})
	s.hook = func(charger Charger, _ Event) (Reply, error) {
		go func() { _ = charger.RemoteStop(context.Background(), "7") }()
		time.Sleep(20 * time.Millisecond)
		record(s, &s.story, "stored")
		return Reply{Transaction: 7}, nil
	}
	w := s.connect("a", V16)
	equal(t, w.call("StartTransaction", `{"connectorId":1}`), `{"idTagInfo":{"status":"Accepted"},"transactionId":7}`)
	equal(t, take(s, &s.story), []string{"connected", "stored"})
	equal(t, string(w.receive()[2]), `"RemoteStopTransaction"`)
}

func TestCommandsWaitForTheBootButNotForEver(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	for _, boots := range []bool{true, false} {
		socket, _ := s.dial("/ocpp/a", "a:secret", "ocpp1.6")
		w := &wire{<-s.connected, t, socket}
		go func() { _ = w.RequestStatus(t.Context()) }()
		if boots {
			time.Sleep(10 * time.Millisecond)
			equal(t, w.call("BootNotification", "{}"), booted)
		}
		equal(t, string(w.receive()[2]), `"TriggerMessage"`)
	}
}

func TestAFailingHandlerAcknowledgesNothing(t *testing.T) {
	s := newSite(t, Options{})
	s.hook = func(_ Charger, event Event) (Reply, error) {
		if _, ok := event.(Stop); ok {
			panic("a fault")
		}
		return Reply{}, errors.New("the disk is full")
	}
	w := s.connect("a", V16)
	equal(t, w.call("StopTransaction", `{"transactionId":1}`), `"InternalError"`)
	equal(t, w.call("StartTransaction", `{"connectorId":1}`), `"InternalError"`)
}

func TestMalformedFramesKeepTheSocket(t *testing.T) {
	const unanswered = `"after" {}`
	for frame, want := range map[string][2]string{
		`not json`:                          {unanswered, `"-1" "RpcFrameworkError"`},
		``:                                  {unanswered, `"-1" "RpcFrameworkError"`},
		`[2,{},"Heartbeat",{}]`:             {unanswered, `"-1" "RpcFrameworkError"`},
		strings.Repeat("[", 100_000):        {unanswered, `"-1" "RpcFrameworkError"`},
		`[9,"1"]`:                           {unanswered, `"1" "MessageTypeNotSupported"`},
		`[3,"never asked",{}]`:              {unanswered, unanswered},
		`[4]`:                               {unanswered, unanswered},
		`[2,"1"]`:                           {`"1" "FormationViolation"`, `"1" "FormatViolation"`},
		`[2,"1","Authorize",{"idTag":"a`:    {`"1" "FormationViolation"`, `"1" "FormatViolation"`},
		`[2,"1","Authorize","a"]`:           {`"1" "FormationViolation"`, `"1" "FormatViolation"`},
		`[2,"1","Dance",{}]`:                {`"1" "NotImplemented"`, `"1" "NotImplemented"`},
		`[2,"1","StatusNotification",{}]`:   {`"1" "PropertyConstraintViolation"`, `"1" "PropertyConstraintViolation"`},
		`[2,5,"SecurityEventNotification"]`: {`5 {}`, `5 {}`},
	} {
		for i, version := range []Version{V16, V201} {
			w := newSite(t, Options{}).connect("a", version)
			w.send(frame)
			w.send(`[2,"after","FirmwareStatusNotification",{}]`)
			answer := w.receive()
			if got := fmt.Sprintf("%s %s", answer[1], answer[2]); got != want[i] {
				t.Errorf("%s answered %.40q with %s, want %s", version, frame, got, want[i])
			}
			w.Close()
		}
	}
}

func TestAMessageOverTheLimitEndsOnlyItsOwnConnection(t *testing.T) {
	s := newSite(t, Options{})
	big, other := s.connect("big", V201), s.connect("other", V201)
	padded := func(size int) string { return `{"data":"` + strings.Repeat("a", size) + `"}` }
	equal(t, big.call("DataTransfer", padded(maxMessageBytes-100)), `{"status":"UnknownVendorId"}`)
	big.send(`[2,"1","DataTransfer",` + padded(maxMessageBytes) + `]`) // a few kilobytes once compressed
	if _, _, err := big.socket.Read(t.Context()); err == nil {
		t.Error("the message was answered")
	}
	equal(t, other.call("NotifyReport", "{}"), "{}")
}

func TestAFloodIsSlowedButNothingIsLost(t *testing.T) {
	t.Parallel()
	w := newSite(t, Options{}).connect("a", V16)
	began := time.Now()
	for range messageBurst + messagesPerSecond {
		equal(t, w.call("FirmwareStatusNotification", "{}"), "{}")
	}
	if took := time.Since(began); took < 900*time.Millisecond {
		t.Errorf("a second's worth past the burst took only %v", took)
	}
}

func TestCloseSaysGoodbye(t *testing.T) {
	s := newSite(t, Options{})
	w := s.connect("a", V16)
	go s.server.Close()
	_, _, err := w.socket.Read(t.Context())
	equal(t, websocket.CloseStatus(err), websocket.StatusGoingAway)
}
