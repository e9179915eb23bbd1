package server

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// watchInterval is also how long a file must rest before it is read, so that one half written is not.
const watchInterval = 500 * time.Millisecond

// Files says where a site's settings come from.
type Files struct {
	// Paths are watched for changes.
	Paths []string
	// EnvFile, if set, holds environment variables, and is watched too.
	EnvFile string
	Load    func() (*model.Site, *model.Tariff, error)
	// Reload asks for them to be read now.
	Reload <-chan os.Signal

	// read is how the files stood just before they were last read.
	read []stamp
	// fleetFile is the table of vehicles that the site file last named. It is watched too.
	fleetFile string
	// covered has the process's own value, or "", of each variable that EnvFile last set.
	covered map[string]string
}

// stamp tells one version of a file from another. It is zero for a missing file.
type stamp struct{ size, modified int64 }

func (f *Files) stamps() []stamp {
	paths := append([]string{f.fleetFile, f.EnvFile}, f.Paths...)
	stamps := make([]stamp, len(paths))
	for i, path := range paths {
		if info, err := os.Stat(path); err == nil {
			stamps[i] = stamp{info.Size(), info.ModTime().UnixNano()}
		}
	}
	return stamps
}

// Read loads the files, and fills in the environment variables that their passwords and URLs name.
func (f *Files) Read() (*model.Site, *model.Tariff, error) {
	isRunning := f.read != nil
	f.read = f.stamps()
	if err := f.readEnvFile(); err != nil {
		return nil, nil, err
	}
	site, tariff, err := f.loadExpanded()
	if err == nil && site.Fleet.File != f.fleetFile {
		f.fleetFile = site.Fleet.File
		f.read[0] = f.stamps()[0]
	}
	return site, tariff, f.explainUnset(err, isRunning)
}

func (f *Files) loadExpanded() (*model.Site, *model.Tariff, error) {
	site, tariff, err := f.Load()
	if err != nil {
		return nil, nil, err
	}
	for i := range site.Chargers {
		charger := &site.Chargers[i]
		if charger.Live.Password, err = expand(charger.Live.Password); err != nil {
			return nil, nil, fmt.Errorf("the password of charger %q: %w", charger.ID, err)
		}
		if err := expandBackend(charger); err != nil {
			return nil, nil, err
		}
	}
	for name, secret := range site.Live.DeviceSecrets() {
		if *secret, err = expand(*secret); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	if err := expandReceivers(site.Notify); err != nil {
		return nil, nil, err
	}
	if tariff.PricesURL, err = expand(tariff.PricesURL); err != nil {
		return nil, nil, fmt.Errorf("the URL of the prices: %w", err)
	}
	return site, tariff, nil
}

func (s *Server) watchFiles(ctx context.Context) {
	files := s.config.Files
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for last := files.read; ; {
		select {
		case <-ctx.Done():
			return
		case <-files.Reload:
			s.reload(ctx)
		case <-ticker.C:
			now := files.stamps()
			if !slices.Equal(now, files.read) && slices.Equal(now, last) {
				s.reload(ctx)
			}
			last = now
		}
	}
}

// reload keeps the settings in force if the new ones are wrong.
func (s *Server) reload(ctx context.Context) {
	site, tariff, err := s.config.Files.Read()
	var connectBackends func()
	if err == nil {
		connectBackends, err = s.proxy.Prepare(site)
	}
	if err == nil {
		err = s.controller.Reload(ctx, site)
	}
	if err != nil {
		s.controller.Report(core.ReloadFailed, fmt.Errorf("the earlier settings stay in force: %w", err))
		return
	}
	connectBackends()
	s.follow(ctx, site, tariff)
	s.controller.Report(core.ReloadFailed, nil)
	s.log.Info("settings reloaded", "chargers", len(site.Chargers))
}
