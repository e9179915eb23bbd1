package cohort_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tempFile(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// selfSigned makes a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, must(public, err), private))
	return tempFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})),
		tempFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))}))
}

// wantRefusal expects Dial to give up at once, though it has been told to wait for ever.
func wantRefusal(t *testing.T, address string, access cohort.Access, text string) {
	t.Helper()
	_, err := clustertest.Dialer(t, address, access).Dial(t.Context(), cohort.Forever, clustertest.Quiet)
	wantError(t, err, text)
}

func TestTheTokenIsChecked(t *testing.T) {
	t.Parallel()
	access := cohort.Access{Group: "test", Token: "secret"}
	link := clustertest.Host(t, access)
	wantRefusal(t, link.Address(), clustertest.Open, "refused the token")
	wantRefusal(t, link.Address(), cohort.Access{Group: "test", Token: "secreT"}, "refused the token")
	serveTwo(t, link.Address(), access)
	wantSums(t, form(t, newLeader(t, link, 2, slow)), 3, 2)
}

func TestTheEmbeddedServerHoldsMembersToTheirRole(t *testing.T) {
	t.Parallel()
	link := clustertest.Host(t, clustertest.Open)
	heard := make(chan *nats.Msg, 100)
	listener := plainClient(t, link.Address())
	must(listener.ChanSubscribe(">", heard))
	must(0, listener.Flush())
	serveTwo(t, link.Address(), clustertest.Open)
	wantSums(t, form(t, newLeader(t, link, 2, slow)), 3, 2)
	must(0, listener.Flush())
	if len(heard) == 0 {
		t.Error("the listener heard nothing at all")
	}
	for len(heard) > 0 {
		if subject := (<-heard).Subject; !strings.HasPrefix(subject, "evenwatt.test.down.") {
			t.Errorf("a member heard %s", subject)
		}
	}

	second := newLeader(t, clustertest.Dial(t, link.Address(), clustertest.Open), 2, slow)
	if _, err := second.Gather(t.Context(), cohort.Enrolment{Wait: slow}); !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("a member that tried to lead got %v", err)
	}
	stray := serve(t, clustertest.Dial(t, link.Address(), cohort.Access{Group: "other"}), &counter{})
	wantError(t, <-stray.ended, `"evenwatt.other.up"`)
}

func TestTLS(t *testing.T) {
	t.Parallel()
	serverCert, serverKey := selfSigned(t)
	clientCert, clientKey := selfSigned(t)
	link := clustertest.Host(t, cohort.Access{Group: "test", CertFile: serverCert, KeyFile: serverKey, CAFile: clientCert})
	address := "tls://" + link.Address()
	wantRefusal(t, address, cohort.Access{CAFile: clientCert}, "certificate")
	wantRefusal(t, link.Address(), clustertest.Open, "certificate")
	wantRefusal(t, address, cohort.Access{CAFile: serverCert}, "certificate")
	serveTwo(t, address, cohort.Access{Group: "test", CAFile: serverCert, CertFile: clientCert, KeyFile: clientKey})
	wantSums(t, form(t, newLeader(t, link, 2, slow)), 3, 2)

	// Asking for TLS in either way never ends in a plain connection.
	plain := clustertest.Host(t, clustertest.Open).Address()
	wantRefusal(t, "tls://"+plain, clustertest.Open, "secure connection")
	wantRefusal(t, plain, cohort.Access{CAFile: serverCert}, "secure connection")
}

func TestCredentialsFromAnOperator(t *testing.T) {
	t.Parallel()
	operator, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	resolver := &server.MemAccResolver{}
	must(0, resolver.Store(must(account.PublicKey()), must(jwt.NewAccountClaims(must(account.PublicKey())).Encode(operator))))
	address := clustertest.Broker(t, server.Options{TrustedKeys: []string{must(operator.PublicKey())}, AccountResolver: resolver}).ClientURL()
	creds := must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account)), must(user.Seed())))
	access := cohort.Access{Group: "test", Token: "meant for something else", CredsFile: tempFile(t, creds)}

	wantRefusal(t, address, clustertest.Open, "refused the token or credentials")
	serveTwo(t, address, access)
	wantSums(t, form(t, newLeader(t, clustertest.Dial(t, address, access), 2, slow)), 3, 2)
}

func TestPasswordsStayOutOfErrors(t *testing.T) {
	t.Parallel()
	address := clustertest.Broker(t, server.Options{Username: "u", Password: "right"}).Addr().String()
	clustertest.Dial(t, "nats://u:right@"+address, cohort.Access{Token: "meant for something else"})
	_, refused := clustertest.Dialer(t, "nats://u:hunter2@"+address, clustertest.Open).Dial(t.Context(), 0, clustertest.Quiet)
	_, malformed := cohort.NewDialer("http://u:hunter2@"+address, clustertest.Open)
	for _, err := range []error{refused, malformed} {
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

func TestHostingFailsClearly(t *testing.T) {
	t.Parallel()
	taken := clustertest.Host(t, clustertest.Open).Address()
	_, err := cohort.Host(taken, clustertest.Open, clustertest.Quiet)
	wantError(t, err, "cannot listen on "+taken+": bind")
	_, err = cohort.Host("127.0.0.1:0", cohort.Access{CAFile: tempFile(t, []byte("text"))}, clustertest.Quiet)
	wantError(t, err, "holds no PEM certificate")
	// Only the options are made here, so nothing listens beyond loopback even if this fails.
	for _, address := range []string{":4222", "0.0.0.0:4222"} {
		_, err = cohort.BrokerOptions(address, clustertest.Open, clustertest.Quiet)
		wantError(t, err, "would let anyone in")
	}
}
