package model

import (
	"slices"
	"time"
)

// Receiver is somewhere to which the start and end of warnings are sent.
type Receiver struct {
	// Name stands for it in pages and logs, since its URL may be a secret.
	Name string
	// URL's scheme chooses the channel. ${NAME} stands for an environment variable.
	URL string
	// Token is sent to a webhook or to ntfy as a bearer token.
	Token string
	// From and To are the addresses of an e-mail.
	From string
	To   []string
	// After is how long a warning must last before it is sent, and be gone before its end is.
	After time.Duration
	// Only lists the codes of the warnings to send; with none listed, all are, except those in Except.
	Only, Except []string
}

// Wants reports whether warnings with a code go to the receiver.
func (r *Receiver) Wants(code string) bool {
	return (len(r.Only) == 0 || slices.Contains(r.Only, code)) && !slices.Contains(r.Except, code)
}
