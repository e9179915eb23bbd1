package cohort

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// handshakeTimeout replaces the server's 2 s, which hundreds of agents that start together can exceed.
const handshakeTimeout = 10 * time.Second

// Host embeds a NATS server and connects to it as the leader. Beyond loopback it insists on a token or on client
// certificates.
func Host(address string, access Access, log *slog.Logger) (*Link, error) {
	options, err := brokerOptions(address, access, log)
	if err != nil {
		return nil, err
	}
	door := &doorkeeper{memberToken: access.Token, leaderToken: rand.Text(), subjects: subjectsOf(access.Group)}
	options.CustomClientAuthentication = door
	broker, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	// Start reports a port that is taken only to its logger, and has tried the port by the time it returns.
	failures := &brokerLog{}
	broker.SetLogger(failures, false, false)
	broker.Start()
	stop := func() {
		broker.Shutdown()
		broker.WaitForShutdown()
	}
	if broker.Addr() == nil {
		stop()
		return nil, fmt.Errorf("cannot listen on %s: %s", address, failures.fatal)
	}
	link, err := connect("", access.Group, log, nats.InProcessServer(broker), nats.Token(door.leaderToken))
	if err != nil {
		stop()
		return nil, err
	}
	link.stopBroker, link.address = stop, broker.Addr().String()
	log.Info("listening", "address", link.address)
	return link, nil
}

func brokerOptions(address string, access Access, log *slog.Logger) (*server.Options, error) {
	listen, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen: %w", err)
	}
	options := &server.Options{
		Port: listen.Port, NoSigs: true, NoSystemAccount: true, MaxPayload: server.MAX_PAYLOAD_MAX_SIZE,
		AuthTimeout: handshakeTimeout.Seconds(), TLSTimeout: handshakeTimeout.Seconds(),
	}
	if listen.IP != nil {
		options.Host = listen.IP.String()
	}
	// To the server, port 0 means 4222.
	if listen.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	own, authorities, err := access.certificates()
	switch {
	case err != nil:
		return nil, err
	case own != nil:
		options.TLSConfig = &tls.Config{Certificates: own, ClientCAs: authorities, MinVersion: tls.VersionTLS12}
		if authorities != nil {
			options.TLSConfig.ClientAuth = tls.RequireAndVerifyClientCert
		}
	case authorities != nil:
		return nil, errors.New("checking agents' certificates takes a certificate of the coordinator's own")
	}
	if !listen.IP.IsLoopback() {
		if access.Token == "" && authorities == nil {
			return nil, fmt.Errorf("listening on %s would let anyone in: set EVENWATT_TOKEN", address)
		}
		if own == nil {
			log.Warn("without TLS, anyone on the path can read the token and the totals", "address", address)
		}
	}
	return options, nil
}

// doorkeeper holds members to their role, which the server's own token check cannot: a member can neither speak as
// the leader nor add up the other members' answers.
type doorkeeper struct {
	memberToken, leaderToken string
	subjects
}

func (d *doorkeeper) Check(client server.ClientAuthentication) bool {
	token := client.GetOpts().Token
	if sameSecret(token, d.leaderToken) {
		return true
	}
	if d.memberToken != "" && !sameSecret(token, d.memberToken) {
		return false
	}
	client.RegisterUser(&server.User{Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: []string{d.up}},
		Subscribe: &server.SubjectPermission{Deny: []string{d.up}},
	}})
	return true
}

func sameSecret(a, b string) bool {
	hashA, hashB := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(hashA[:], hashB[:]) == 1
}

// brokerLog keeps the reason for which the server could not start, and drops the rest.
type brokerLog struct{ fatal string }

func (l *brokerLog) Fatalf(format string, args ...any) {
	l.fatal = fmt.Sprintf(format, args...)
	for _, arg := range args {
		if cause, is := arg.(*net.OpError); is {
			l.fatal = cause.Err.Error()
		}
	}
}

func (*brokerLog) Noticef(string, ...any) {}
func (*brokerLog) Warnf(string, ...any)   {}
func (*brokerLog) Errorf(string, ...any)  {}
func (*brokerLog) Debugf(string, ...any)  {}
func (*brokerLog) Tracef(string, ...any)  {}
