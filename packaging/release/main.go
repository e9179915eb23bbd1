// Command release builds a static archive of Evenwatt for each system, with their checksums.
// Run it from the repository's top folder: go run ./packaging/release
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64"

func main() {
	version := flag.String("version", "", "the version to stamp (default: from git describe)")
	targets := flag.String("targets", allTargets, "the systems to build for")
	folder := flag.String("out", "dist", "the folder to write to")
	flag.Parse()
	if err := release(*version, strings.Split(*targets, ","), *folder); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(version string, targets []string, folder string) error {
	if version == "" {
		described, err := output(nil, "git", "describe", "--tags", "--always", "--dirty")
		if err != nil {
			return fmt.Errorf("give -version, since git cannot: %w", err)
		}
		version = strings.TrimSpace(described)
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	var sums strings.Builder
	for _, target := range targets {
		name, data, err := buildArchive(version, target)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		path := filepath.Join(folder, name)
		if err := os.WriteFile(path, data, 0o644); err != nil {
			return err
		}
		fmt.Println(path)
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(data), name)
	}
	return os.WriteFile(filepath.Join(folder, "SHA256SUMS"), []byte(sums.String()), 0o644)
}

func buildArchive(version, target string) (name string, data []byte, err error) {
	system, architecture, _ := strings.Cut(target, "/")
	stage, err := os.MkdirTemp("", "evenwatt-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(stage)
	name = fmt.Sprintf("evenwatt-%s-%s-%s", version, system, architecture)
	top := filepath.Join(stage, name)
	if err := copyManual(top, system); err != nil {
		return "", nil, err
	}
	env := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + architecture}
	stamp := "-s -w -X github.com/evenwatt/evenwatt/internal/cli.version=" + version
	if _, err := output(env, "go", "build", "-trimpath", "-ldflags", stamp, "-o", top+string(filepath.Separator), "./cmd/evenwatt"); err != nil {
		return "", nil, err
	}
	if err := writeLicences(filepath.Join(top, "THIRD-PARTY-LICENCES.txt"), env); err != nil {
		return "", nil, err
	}
	if system == "windows" {
		data, err = zipOf(os.DirFS(stage))
		return name + ".zip", data, err
	}
	data, err = tarOf(os.DirFS(stage))
	return name + ".tar.gz", data, err
}

func output(env []string, command ...string) (string, error) {
	run := exec.Command(command[0], command[1:]...)
	run.Env, run.Stderr = append(os.Environ(), env...), os.Stderr
	text, err := run.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w", command[0], command[1], err)
	}
	return string(text), nil
}
