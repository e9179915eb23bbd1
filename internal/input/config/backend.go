package config

import (
	"path/filepath"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

// parseBackend reads a charger's backend. Its keys are filled up from those in charger_defaults, so that a charger
// need give only its own password. A bare URL stands for {url: ...}, and "none" for no back end.
func parseBackend(file string, charger, defaults *yamldoc.Node) (*model.Backend, error) {
	var backend *model.Backend
	var last *yamldoc.Node
	for _, keys := range []*yamldoc.Node{defaults, charger} {
		if keys == nil || keys.Get("backend") == nil {
			continue
		}
		if last = keys.Get("backend"); backend == nil {
			backend = &model.Backend{}
		}
		switch {
		case !last.IsScalar():
			if err := last.Decode(backend); err != nil {
				return nil, err
			}
		case last.Text == "none" || last.Text == "false":
			backend = nil
		default:
			backend.URL = last.Text
		}
	}
	if backend == nil {
		return nil, nil
	}
	err := backend.Validate()
	if err == nil && !strings.Contains(backend.URL, "${") {
		_, err = backend.Address()
	}
	for _, path := range []*string{&backend.CAFile, &backend.CertFile, &backend.KeyFile} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(file), *path)
		}
	}
	return backend, last.Blame(err)
}
