package model

import (
	"errors"
	"fmt"
	"net/mail"
	"net/url"
	"regexp"
	"slices"
	"time"
)

// Receiver is somewhere to which the start and end of warnings are sent.
type Receiver struct {
	// Name stands for it in pages and logs, since its URL may be a secret.
	Name string
	// URL's scheme chooses the channel. Here and in the credentials, ${NAME} stands for an environment variable.
	URL string
	// Token is a bearer token. User and Password are for Basic auth, or for the mail server.
	Token, User, Password string
	// From and To are the addresses of an e-mail.
	From string
	To   []string
	// After is how long a warning must last before it is sent, and be gone before its end is.
	After time.Duration
	// Only lists the codes of the warnings to send; with none listed, all are, except those in Except.
	Only, Except []string
}

// Channel is a way to reach a receiver.
type Channel string

// The channels.
const (
	Webhook Channel = "webhook"
	Ntfy    Channel = "ntfy"
	Email   Channel = "email"
)

var channelByScheme = map[string]Channel{
	"http": Webhook, "https": Webhook, "ntfy": Ntfy, "ntfy+http": Ntfy, "ntfy+https": Ntfy, "smtp": Email, "smtps": Email,
}

// Channel is "" for a URL that names none.
func (r *Receiver) Channel() Channel {
	u, err := url.Parse(r.URL)
	switch {
	case err != nil || u.Hostname() == "":
		return ""
	case u.Host == "ntfy.sh" && u.Scheme == "https":
		return Ntfy
	}
	return channelByScheme[u.Scheme]
}

// Wants reports whether warnings with a code go to the receiver.
func (r *Receiver) Wants(code string) bool {
	return (len(r.Only) == 0 || slices.Contains(r.Only, code)) && !slices.Contains(r.Except, code)
}

// Validate says which key is wrong, if one is. It passes over a URL whose variables are still to be filled in.
func (r *Receiver) Validate() error {
	if r.After < 0 || r.After > 24*time.Hour {
		return fmt.Errorf("after is %v; it must be from 0s to 24h", r.After)
	}
	for _, address := range append([]string{r.From}, r.To...) {
		if _, err := mail.ParseAddress(address); err != nil && r.From != "" {
			return fmt.Errorf("%q is not an e-mail address", address)
		}
	}
	if variableReference.MatchString(r.URL) {
		return nil
	}
	return r.CheckURL()
}

// ntfyTopic matches the end of a path, since a proxy may serve ntfy under a prefix.
var ntfyTopic = regexp.MustCompile(`/[\w-]{1,64}$`)

// CheckURL refuses a URL that names no channel, or one that the other keys do not fit. Its errors do not quote the URL.
func (r *Receiver) CheckURL() error {
	channel := r.Channel()
	switch u, err := url.Parse(r.URL); {
	case err != nil || channel == "":
		return errors.New("url must be like https://example.org/hook, ntfy://ntfy.sh/topic or smtp://mail.example.org:587")
	case channel == Ntfy && !ntfyTopic.MatchString(u.Path):
		return errors.New("url must end in an ntfy topic of up to 64 letters, digits, _ and -, like ntfy://ntfy.sh/topic")
	case channel == Email && (r.From == "" || len(r.To) == 0):
		return errors.New("an e-mail needs from and to")
	case channel != Email && (r.From != "" || len(r.To) > 0):
		return errors.New("from and to are only for e-mail, whose url begins with smtp:// or smtps://")
	}
	return nil
}
