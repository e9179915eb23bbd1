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

const tokenFile = "token"

// keptToken returns the token in the data folder, which it makes on the first start. Logs travel, so only the
// file's path is logged.
func keptToken(dataDir string, log *slog.Logger) (string, error) {
	path := filepath.Join(dataDir, tokenFile)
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
	log.Info("the token for the pages and the API is kept in a file", "path", path)
	return token, nil
}
