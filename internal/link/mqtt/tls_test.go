package mqtt

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

// startWithTLS starts a broker with a second port, for TLS with a certificate that it signed itself.
func startWithTLS(t *testing.T) (broker peertest.Broker, address string, fingerprint model.Fingerprint) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "broker"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now(), NotAfter: time.Now().Add(time.Hour),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	must(err)
	file := filepath.Join(t.TempDir(), "broker.pem")
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})...)
	must(os.WriteFile(file, both, 0o600))

	address = peertest.FreeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	broker = peertest.Mosquitto(t, "secret", "listener "+port+" "+host, "certfile "+file, "keyfile "+file)
	return broker, address, model.Fingerprint(fmt.Sprintf("%x", sha256.Sum256(certificate)))
}

func TestTLS(t *testing.T) {
	broker, address, own := startWithTLS(t)
	topic := broker.Topics()
	for _, c := range []struct {
		url         string
		fingerprint model.Fingerprint
		want        string
	}{
		{"mqtts://" + address, "", "fingerprint: " + string(own)},
		{"mqtts://" + address, model.Fingerprint(strings.Repeat("00", sha256.Size)), "another fingerprint"},
		{"mqtt://" + address, "", "needs mqtts://"},
	} {
		client := NewClient(&model.MQTT{URL: c.url, User: "site", Password: "secret", Fingerprint: c.fingerprint})
		if err := client.session(t.Context(), func(error) { t.Fatal("it connected") }); !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.url, err, c.want)
		}
	}

	client := NewClient(&model.MQTT{URL: "mqtts://" + address, User: "site", Password: "secret", Fingerprint: own})
	client.Subscribe(Subscription{Filter: "in", Handle: func(m Message) { client.Retain("out", m.Payload) }})
	go client.Run(t.Context(), func(error) {})
	peertest.Eventually(t, "it is online", func() bool { return topic("evenwatt/status") == online })
	// This takes more than one of TLS's records, in both directions.
	long := strings.Repeat("x", 40_000)
	broker.Publish("in", long)
	peertest.Eventually(t, "the message comes back", func() bool { return topic("out") == long })

	broker.Stop()
	broker.Start()
	topic = broker.Topics()
	peertest.Eventually(t, "it is back after an outage", func() bool { return topic("out") == long })
}
