package notify

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/url"
	"slices"
	"strconv"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"github.com/evenwatt/evenwatt/internal/model"
)

// mailRoots is nil for the system's. Tests trust their own server through it.
var mailRoots *x509.CertPool

func sendEmail(ctx context.Context, r *model.Receiver, events []Event) error {
	subject, body, _ := digest(events)
	message := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := cmp.Or(message.From(r.From), message.To(r.To...)); err != nil {
		return refusal{err}
	}
	message.Subject(subject)
	// RFC 3834: no out-of-office reply is wanted.
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	message.SetBodyString(mail.TypeTextPlain, body+"\n")
	server, err := mailClient(ctx, r)
	if err != nil {
		return err
	}
	return server.DialAndSendWithContext(ctx, message)
}

// login uses a mechanism that the server offers. The library's own choice takes a connection that we dial for
// unencrypted, and then offers neither PLAIN nor LOGIN on smtps.
type login struct {
	smtp.Auth
	user, password string
}

func (l *login) Start(server *smtp.ServerInfo) (string, []byte, error) {
	switch {
	case slices.Contains(server.Auth, "PLAIN"):
		l.Auth = smtp.PlainAuth("", l.user, l.password, server.Name, false)
	case slices.Contains(server.Auth, "LOGIN"):
		l.Auth = smtp.LoginAuth(l.user, l.password, server.Name, false)
	default:
		l.Auth = smtp.CRAMMD5Auth(l.user, l.password)
	}
	return l.Auth.Start(server)
}

// mailClient uses TLS from the start for smtps, and else STARTTLS: where it is offered, and always with a password.
func mailClient(ctx context.Context, r *model.Receiver) (*mail.Client, error) {
	u, err := url.Parse(r.URL)
	if err != nil {
		return nil, withoutURL(err)
	}
	security := &tls.Config{ServerName: u.Hostname(), RootCAs: mailRoots, MinVersion: tls.VersionTLS12}
	port, policy := "587", mail.TLSOpportunistic
	options := []mail.Option{mail.WithTimeout(sendTimeout), mail.WithTLSConfig(security)}
	inURL, _ := u.User.Password()
	if user := cmp.Or(r.User, u.User.Username()); user != "" {
		policy = mail.TLSMandatory
		options = append(options, mail.WithSMTPAuthCustom(&login{user: user, password: cmp.Or(r.Password, inURL)}))
	}
	dial := (&net.Dialer{}).DialContext
	if u.Scheme == "smtps" {
		port, dial, options = "465", (&tls.Dialer{Config: security}).DialContext, append(options, mail.WithSSL())
	}
	number, err := strconv.Atoi(cmp.Or(u.Port(), port))
	if err != nil {
		return nil, err
	}
	// Closing the socket is the only way to end a wait for a server that says nothing.
	dialUntilDone := func(dialCtx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(dialCtx, network, address)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
		}
		return conn, err
	}
	return mail.NewClient(u.Hostname(), append(options, mail.WithTLSPolicy(policy), mail.WithPort(number), mail.WithDialContextFunc(dialUntilDone))...)
}
