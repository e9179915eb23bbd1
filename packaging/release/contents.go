package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

func copyManual(top, system string) error {
	for _, folder := range []string{"docs", "examples"} {
		if err := os.CopyFS(filepath.Join(top, folder), os.DirFS(folder)); err != nil {
			return err
		}
	}
	files := []string{"README.md", "README.zh.md", "LICENSE"}
	if system == "linux" {
		files = append(files, "packaging/evenwatt.service")
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err == nil {
			err = os.WriteFile(filepath.Join(top, filepath.Base(file)), text, 0o644)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeLicences gathers the notices that the libraries in the binary ask to be passed on with it.
func writeLicences(path string, env []string) error {
	listed, err := output(env, "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", "./cmd/evenwatt")
	if err != nil {
		return err
	}
	goRoot, err := output(nil, "go", "env", "GOROOT")
	if err != nil {
		return err
	}
	modules := append(strings.Split(strings.TrimSpace(listed), "\n"), "Go "+strings.TrimSpace(goRoot), "uPlot internal/assets/uplot")
	slices.Sort(modules)
	var all bytes.Buffer
	for _, module := range slices.Compact(modules) {
		name, folder, _ := strings.Cut(module, " ")
		entries, err := os.ReadDir(folder)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			upper := strings.ToUpper(entry.Name())
			isNotice := func(start string) bool { return strings.HasPrefix(upper, start) }
			if entry.IsDir() || !slices.ContainsFunc([]string{"LICEN", "COPYING", "NOTICE"}, isNotice) {
				continue
			}
			text, err := os.ReadFile(filepath.Join(folder, entry.Name()))
			if err != nil {
				return err
			}
			fmt.Fprintf(&all, "==== %s: %s\n\n%s\n\n", name, entry.Name(), text)
		}
	}
	return os.WriteFile(path, all.Bytes(), 0o644)
}

func zipOf(files fs.FS) ([]byte, error) {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	err := errors.Join(archive.AddFS(files), archive.Close())
	return data.Bytes(), err
}

func tarOf(files fs.FS) ([]byte, error) {
	var data bytes.Buffer
	compressed := gzip.NewWriter(&data)
	archive := tar.NewWriter(compressed)
	err := errors.Join(archive.AddFS(files), archive.Close(), compressed.Close())
	return data.Bytes(), err
}
