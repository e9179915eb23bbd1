package web

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/evenwatt/evenwatt/internal/live/web/pages"
)

const (
	maxStreams = 64
	// Events come no closer than minEventGap, and no further apart than maxEventGap, so that silence means a lost link.
	minEventGap = time.Second
	maxEventGap = 5 * time.Second
)

func eventsOperation() huma.Operation {
	op := operation(http.MethodGet, "/events", "watch-state", "The state, again whenever it changes")
	op.Responses = textResponse("text/event-stream", "Server-sent events, at most one a second. The data of each is a State.")
	return op
}

func (h *Handler) getEvents(ctx context.Context, _ *none) (*huma.StreamResponse, error) {
	if !h.streams.TryAcquire(1) {
		return nil, tooBusy(fmt.Sprintf("%d streams are open already", maxStreams))
	}
	context.AfterFunc(ctx, func() { h.streams.Release(1) })
	return &huma.StreamResponse{Body: func(out huma.Context) {
		r, w := humago.Unwrap(out)
		h.stream(w, r)
	}}, nil
}

// stream runs until the caller leaves or logs out, or the handler is closed.
func (h *Handler) stream(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := h.untilClosed(r.Context())
	defer cancel()
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // Or nginx holds events back.
	var out io.Writer = w
	flush := func() error { return nil }
	if pages.ChooseGzip(w, r) {
		packer, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
		defer packer.Close()
		out, flush = packer, packer.Flush
	}
	connection := http.NewResponseController(w)
	for ctx.Err() == nil && r.Method == http.MethodGet && h.role(r) != "" {
		changed := h.controller.Changed()
		_ = connection.SetWriteDeadline(time.Now().Add(3 * maxEventGap))
		if writeEvent(out, h.state()) != nil || flush() != nil || connection.Flush() != nil {
			return
		}
		pause(ctx, minEventGap, nil)
		pause(ctx, maxEventGap-minEventGap, changed)
	}
}

func writeEvent(w io.Writer, data any) error {
	text, err := json.Marshal(data)
	if err == nil {
		_, err = fmt.Fprintf(w, "data: %s\n\n", text)
	}
	return err
}

func pause(ctx context.Context, length time.Duration, wake <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(length):
	}
}

// untilClosed returns a context that also ends when the handler is closed.
func (h *Handler) untilClosed(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(parent)
	stop := context.AfterFunc(h.closing, cancel)
	return ctx, func() { stop(); cancel() }
}
