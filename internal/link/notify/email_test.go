package notify

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"mime"
	"mime/quotedprintable"
	"net/http/httptest"
	"net/mail"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

type object = map[string]any

// startMailServer runs npm's smtp-server, with a certificate that the client trusts.
func startMailServer(t *testing.T, options object) (port int, received *json.Decoder) {
	node, modules := sharedtest.Program(t, "node"), filepath.Join(sharedtest.Root(t), ".ci", "node_modules")
	if _, err := os.Stat(filepath.Join(modules, "smtp-server")); err != nil {
		sharedtest.Missing(t, "smtp-server; run npm --prefix .ci ci")
	}
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	must(t, err)
	options["key"] = string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	options["cert"] = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}))
	options["disableReverseLookup"] = true
	mailRoots = x509.NewCertPool()
	mailRoots.AddCert(lender.Certificate())
	t.Cleanup(func() { mailRoots = nil })

	argument, err := json.Marshal(options)
	must(t, err)
	server := exec.CommandContext(t.Context(), node, filepath.Join("testdata", "smtp.js"), string(argument))
	server.Env, server.Stderr = append(os.Environ(), "NODE_PATH="+modules), os.Stderr
	_, err = server.StdinPipe()
	must(t, err)
	out, err := server.StdoutPipe()
	must(t, err)
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	received = json.NewDecoder(out)
	must(t, received.Decode(&port))
	return port, received
}

func TestEmailReachesARealServer(t *testing.T) {
	events := []Event{{Kind: Started, Site: "东区\r\nBcc: x@example.org", Warning: Warning{Text: "Bus ü will leave short\n.\nsecond line"}, At: evening}}
	plain := []string{"STARTTLS"}
	for _, c := range []struct {
		name, scheme, password string
		server                 object
		isSecure               bool
		fault                  string
	}{
		{"STARTTLS", "smtp", "pa:ss@word", object{}, true, ""},
		{"TLS, LOGIN only", "smtps", "pa:ss@word", object{"secure": true, "authMethods": []string{"LOGIN"}}, true, ""},
		{"a relay without login", "smtp", "", object{"authOptional": true, "disabledCommands": plain}, false, ""},
		{"a wrong password", "smtp", "guess", object{}, true, "Wrong password"},
		{"no password in the clear", "smtp", "pa:ss@word", object{"allowInsecureAuth": true, "disabledCommands": plain}, false, "STARTTLS"},
	} {
		t.Run(c.name, func(t *testing.T) {
			port, received := startMailServer(t, c.server)
			receiver := &model.Receiver{URL: fmt.Sprintf("%s://127.0.0.1:%d", c.scheme, port), From: "Depot <depot@example.org>", To: []string{"a@example.org", "b@example.org"}}
			if c.password != "" {
				receiver.User, receiver.Password = "depot", c.password
			}
			err := send(t.Context(), receiver, events)
			if c.fault != "" {
				if err == nil || !strings.Contains(err.Error(), c.fault) {
					t.Errorf("got %v, want %q", err, c.fault)
				}
				return
			}
			must(t, err)
			var got struct {
				To            []string
				User, Message string
				Secure        bool
			}
			must(t, received.Decode(&got))
			if !slices.Equal(got.To, receiver.To) || got.User != receiver.User || got.Secure != c.isSecure {
				t.Errorf("the server got %+v", got)
			}
			message, err := mail.ReadMessage(strings.NewReader(got.Message))
			must(t, err)
			subject, err := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
			must(t, err)
			body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
			must(t, err)
			if !strings.HasPrefix(subject, "东区 Bcc: x@example.org: Bus ü will") || message.Header.Get("Bcc") != "" ||
				string(body) != "Mon 19:00: Bus ü will leave short\r\n.\r\nsecond line\r\n" {
				t.Errorf("the subject is %q, and the body %q", subject, body)
			}
		})
	}
}
