package server

import (
	"context"

	"github.com/evenwatt/evenwatt/internal/live/store"
)

const pricesKind = "prices"

// priceCache keeps a price feed's cache among the store's documents.
type priceCache struct{ store *store.Store }

func (c priceCache) Load(ctx context.Context, name string) (string, error) {
	documents, err := c.store.Documents(ctx, pricesKind)
	for _, document := range documents {
		if document.Name == name {
			return document.JSON, err
		}
	}
	return "", err
}

func (c priceCache) Save(ctx context.Context, name, text string) error {
	return c.store.Write(ctx, &store.Batch{Documents: []store.Document{{Kind: pricesKind, Name: name, JSON: text}}})
}
