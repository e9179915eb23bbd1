package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/model"
)

// readPast reads the export of --learn-from, if there is one. Its chargers need not be the site's.
func (f *serveFlags) readPast(command *cobra.Command, site *model.Site) ([]model.Session, error) {
	if f.learnFrom == "" {
		return nil, nil
	}
	file, err := os.Open(f.learnFrom)
	if err != nil {
		return nil, fmt.Errorf("--learn-from: %w", err)
	}
	defer file.Close()
	read, err := input.ReadSessions(f.learnFrom, file, input.Options{Zone: site.Zone})
	if err != nil {
		return nil, err
	}
	printNotes(command, read.Notes)
	return read.List, nil
}

// learn hands the export to the controller. A site can run without it, so a failure is only logged.
func (f *serveFlags) learn(ctx context.Context, controller *control.Controller, past []model.Session, log *slog.Logger) {
	if f.learnFrom == "" {
		return
	}
	switch added, err := controller.LearnFrom(ctx, past); {
	case err != nil:
		log.Error("could not learn from the export", "error", err)
	case added == 0:
		log.Warn("the export adds nothing: its sessions are known already, or older than keep_habits_days", "sessions", len(past))
	default:
		log.Info("learnt from the export", "sessions", len(past), "new_and_recent", added)
	}
}
