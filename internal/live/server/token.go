package server

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
)

const tokenFile, viewerTokenFile = "token", "viewer-token"

// keepTokens fills in each token that is not given from the data folder.
func (c *Config) keepTokens(log *slog.Logger) (err error) {
	if c.Token == "" {
		c.Token, err = keptToken(filepath.Join(c.DataDir, tokenFile), log)
	}
	if c.ViewerToken == "" && err == nil {
		c.ViewerToken, err = keptToken(filepath.Join(c.DataDir, viewerTokenFile), log)
	}
	return err
}

// keptToken returns the token in a file, which it makes on the first start. Only the path is logged, since
// logs get passed around.
func keptToken(path string, log *slog.Logger) (string, error) {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	token := strings.TrimSpace(string(text))
	if token == "" {
		token = rand.Text()
		if err := os.WriteFile(path, []byte(token+"\n"), 0o600); err != nil {
			return "", err
		}
	}
	log.Info("a token for the pages and the API is kept in a file", "path", path)
	return token, nil
}
