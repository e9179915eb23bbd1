// Package inputtest reads sites and tariffs from text, for tests.
package inputtest

import (
	"testing/fstest"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

// ParseSite reads a site that refers to no other file, and returns the notes on it.
func ParseSite(name string, data []byte, opts input.Options) (*model.Site, []string, error) {
	found, err := inspect(input.KindSite, name, data, opts)
	if err != nil {
		return nil, nil, err
	}
	return found.Site, found.Notes, nil
}

// ParseTariff is ParseSite for a tariff.
func ParseTariff(name string, data []byte, opts input.Options) (*model.Tariff, []string, error) {
	found, err := inspect(input.KindTariff, name, data, opts)
	if err != nil {
		return nil, nil, err
	}
	return found.Tariff, found.Notes, nil
}

func inspect(kind input.Kind, name string, data []byte, opts input.Options) (*input.Inspection, error) {
	return input.Inspect(name, kind, input.Files{FS: fstest.MapFS{name: {Data: data}}}, opts)
}
