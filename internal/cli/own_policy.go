package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/policy/custom"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// isProgram tells a command from a policy's name, which has none of these characters.
func isProgram(text string) bool { return strings.ContainsAny(text, `/\. `) }

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// addProgram takes a --policy that is a command, and returns the name that results go by.
func (f *replayFlags) addProgram(text string) (string, error) {
	words := strings.Fields(text)
	if isFile(text) {
		words = []string{text}
	}
	name := programName(words)
	if _, isTaken := f.programs[name]; isTaken || slices.Contains(sim.Policies(), name) {
		name = text
	}
	if isFile(words[0]) && filepath.Base(words[0]) == words[0] {
		words[0] = "." + string(filepath.Separator) + words[0]
	}
	if _, err := exec.LookPath(words[0]); err != nil && isFile(words[0]) {
		return "", usagef("--policy: %s is not executable; name its interpreter, as in --policy \"python3 %s\"", words[0], text)
	} else if err != nil {
		return "", usagef("--policy: there is no program %q, and no policy of that name among %s", words[0], strings.Join(sim.Policies(), ", "))
	}
	f.programs[name] = (&custom.Program{Command: words, Timeout: f.policyTimeout, Stderr: os.Stderr}).Start
	return name, nil
}

// programName leaves out an interpreter and folders, which are no business of a report's reader.
func programName(words []string) string {
	if script := slices.IndexFunc(words, isFile); script > 0 {
		words = words[script:]
	} else if len(words) > 1 && isFile(words[1]) {
		words = words[1:]
	}
	words = slices.Clone(words)
	for i := range words {
		if isFile(words[i]) {
			words[i] = filepath.Base(words[i])
		}
	}
	return strings.Join(words, " ")
}
