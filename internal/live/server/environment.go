package server

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
)

const maxEnvFileBytes = 1 << 20

var (
	variable   = regexp.MustCompile(`\$\{[A-Za-z_][A-Za-z0-9_]*\}`)
	assignment = regexp.MustCompile(`^(?:export\s+)?([A-Za-z_][A-Za-z0-9_]*)\s*=\s*(.*)$`)
)

// unsetError names a variable that is empty.
type unsetError string

func (name unsetError) Error() string {
	return fmt.Sprintf("the environment variable %s is not set", string(name))
}

// expand refuses a variable that is empty, which would leave a charger open to all. Other dollar signs stay.
func expand(text string) (expanded string, err error) {
	expanded = variable.ReplaceAllStringFunc(text, func(reference string) string {
		name := reference[len("${") : len(reference)-len("}")]
		value := os.Getenv(name)
		if value == "" {
			err = unsetError(name)
		}
		return value
	})
	return expanded, err
}

// explainUnset says where a missing variable can be put.
func (f *Files) explainUnset(err error, isRunning bool) error {
	name, isUnset := errors.AsType[unsetError](err)
	switch {
	case isUnset && f.EnvFile != "":
		return fmt.Errorf("%w; add a line %s=... to %s", err, string(name), f.EnvFile)
	case isUnset && isRunning:
		return fmt.Errorf("%w, and a running program cannot see one that is set later; restart it, with --env-file to need no restart next time", err)
	}
	return err
}

// readEnvFile lays the file's variables over the process's own. A file that does not exist yet has none.
func (f *Files) readEnvFile() error {
	if f.EnvFile == "" {
		return nil
	}
	if info, err := os.Stat(f.EnvFile); err == nil && info.Size() > maxEnvFileBytes {
		return fmt.Errorf("%s is larger than the limit of %d bytes", f.EnvFile, maxEnvFileBytes)
	}
	text, err := os.ReadFile(f.EnvFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	variables, err := parseEnvFile(string(text))
	if err != nil {
		return fmt.Errorf("%s, %w", f.EnvFile, err)
	}
	for name, own := range f.covered {
		if _, stays := variables[name]; !stays {
			err = errors.Join(err, os.Setenv(name, own))
		}
	}
	covered := make(map[string]string, len(variables))
	for name, value := range variables {
		own, isCovered := f.covered[name]
		if !isCovered {
			own = os.Getenv(name)
		}
		covered[name], err = own, errors.Join(err, os.Setenv(name, value))
	}
	f.covered = covered
	return err
}

// parseEnvFile reads lines of NAME=value. Its errors never repeat a line, which may hold a password.
func parseEnvFile(text string) (map[string]string, error) {
	variables := map[string]string{}
	for i, line := range strings.Split(strings.TrimPrefix(text, "\uFEFF"), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' || line[0] == ';' {
			continue
		}
		match := assignment.FindStringSubmatch(line)
		if match == nil || strings.ContainsAny(line, "\x00\r") {
			return nil, fmt.Errorf("line %d: this is not NAME=value in UTF-8", i+1)
		}
		value := match[2]
		isQuoted := value != "" && (value[0] == '"' || value[0] == '\'')
		switch {
		case isQuoted && (len(value) < 2 || value[len(value)-1] != value[0]):
			return nil, fmt.Errorf("line %d: the value of %s must end with the quote that it begins with", i+1, match[1])
		case strings.Contains(value, `\`) && value[0] != '\'':
			// systemd and shells would read it as an escape, each in its own way.
			return nil, fmt.Errorf("line %d: the value of %s holds a backslash, so put it in single quotes", i+1, match[1])
		case isQuoted:
			value = value[1 : len(value)-1]
		}
		variables[match[1]] = value
	}
	return variables, nil
}
