package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/notify"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// notificationsKind is that of the one stored document that holds what receivers have been told, and are still to be.
const notificationsKind = "notifications"

const notifyInterval = time.Second

func (s *Server) restoreNotifier(ctx context.Context) error {
	documents, err := s.store.Documents(ctx, notificationsKind)
	var saved []byte
	if len(documents) > 0 {
		saved = []byte(documents[0].JSON)
	}
	s.notifier = notify.New(s.controller.Now, saved)
	return err
}

// notify shows the site's warnings to the notifier until ctx ends.
func (s *Server) notify(ctx context.Context) {
	defer func() {
		s.notifier.Wait()
		s.saveNotifier(ctx)
	}()
	for ticks := time.Tick(notifyInterval); ; {
		var failures []error
		statuses := s.notifier.Statuses()
		for _, status := range statuses {
			if status.Err != nil {
				failures = append(failures, fmt.Errorf("%s cannot be told of warnings: %w", status.Name, status.Err))
			}
		}
		s.controller.Report(notify.FailureCode, errors.Join(failures...))
		if len(statuses) > 0 {
			s.showWarnings()
			s.saveNotifier(ctx)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
	}
}

func (s *Server) showWarnings() {
	state := s.controller.State()
	warnings := make([]notify.Warning, len(state.Warnings))
	for i, w := range state.Warnings {
		warnings[i] = notify.Warning{Code: string(w.Code), Subject: w.Subject, Since: state.Site.Local(w.Since).Truncate(time.Second), Text: w.Text}
	}
	s.notifier.Observe(state.Site.Local(state.Now), state.Site.Name, warnings)
}

func (s *Server) saveNotifier(ctx context.Context) {
	state := s.notifier.Unsaved()
	if state == nil {
		return
	}
	batch := store.Batch{Documents: []store.Document{{Kind: notificationsKind, JSON: string(state)}}}
	if err := s.store.Write(context.WithoutCancel(ctx), &batch); err != nil {
		s.log.Warn("notifications cannot be stored, so a restart may repeat or lose some", "error", err)
	}
}

// expandReceivers fills in the environment variables that receivers name, and checks what only then can be.
func expandReceivers(receivers []model.Receiver) (err error) {
	for i := range receivers {
		r := &receivers[i]
		for _, text := range []*string{&r.URL, &r.Token, &r.User, &r.Password} {
			if *text, err = expand(*text); err != nil {
				return fmt.Errorf("notify, %s: %w", r.Name, err)
			}
		}
		if err := r.CheckURL(); err != nil {
			return fmt.Errorf("notify, %s: %w", r.Name, err)
		}
		for _, code := range slices.Concat(r.Only, r.Except) {
			if code != notify.FailureCode && !slices.Contains(core.WarningCodes(), core.WarningCode(code)) {
				return fmt.Errorf("notify, %s: no warning has the code %q", r.Name, code)
			}
		}
	}
	return nil
}
