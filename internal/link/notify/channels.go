package notify

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const sendTimeout = 15 * time.Second

// channel sends up to batch events at a time.
type channel struct {
	batch int
	send  func(context.Context, *model.Receiver, []Event) error
}

var channels = map[model.Channel]channel{
	model.Webhook: {1, sendWebhook},
	model.Ntfy:    {25, sendNtfy},
	model.Email:   {200, sendEmail},
}

// refusal is an answer that the same message would get again.
type refusal struct{ error }

func send(ctx context.Context, r *model.Receiver, events []Event) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	return channels[r.Channel()].send(ctx, r, events)
}

func sendWebhook(ctx context.Context, r *model.Receiver, events []Event) error {
	body, err := json.Marshal(&events[0])
	if err != nil {
		return refusal{err}
	}
	return post(ctx, r, r.URL, http.Header{"Content-Type": {"application/json"}}, body)
}

// sendNtfy follows https://docs.ntfy.sh/publish/.
func sendNtfy(ctx context.Context, r *model.Receiver, events []Event) error {
	// ntfy turns a longer message into an attachment.
	const maxBodyBytes = 4000
	title, body, isAlarm := digest(events)
	header := http.Header{"Title": {mime.BEncoding.Encode("UTF-8", title)}, "Tags": {"white_check_mark"}}
	if isAlarm {
		header["Tags"], header["Priority"] = []string{"warning"}, []string{"high"}
	}
	scheme, rest, _ := strings.Cut(r.URL, "://")
	address := "https://" + rest
	if strings.EqualFold(scheme, "ntfy+http") {
		address = "http://" + rest
	}
	return post(ctx, r, address, header, []byte(clip(body, maxBodyBytes)))
}

// A redirect would turn the POST into a GET, and lose the message without a word.
var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func post(ctx context.Context, r *model.Receiver, address string, header http.Header, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return refusal{withoutURL(err)}
	}
	request.Header = header
	header.Set("User-Agent", "Evenwatt")
	if r.Token != "" {
		header.Set("Authorization", "Bearer "+r.Token)
	} else if cmp.Or(r.User, r.Password) != "" {
		request.SetBasicAuth(r.User, r.Password)
	}
	response, err := client.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()
	status := response.StatusCode
	err = fmt.Errorf("the answer was %d %s", status, http.StatusText(status))
	switch {
	case status/100 == 2:
		return nil
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge, status == http.StatusUnprocessableEntity:
		return refusal{err}
	}
	return err
}

// withoutURL keeps a secret out of logs and pages.
func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
