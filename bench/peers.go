package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const (
	peerFolder  = "bench/peers"
	installHint = "apt-get install python3-scipy coinor-libipopt-dev pkg-config gcc nodejs npm"
	// Debian's scipy is installed for Debian's own Python, which need not be first on PATH.
	python = "/usr/bin/python3"
)

// peer is another solver, run as a program that reads one file and writes another.
type peer struct {
	name string
	// linear peers are given the problem without its quadratic terms.
	linear bool
	// The command's arguments come before and after the two files.
	command, options []string
}

// preparePeers builds and installs what it can into folder and the peers' own.
func preparePeers(ctx context.Context, folder string) ([]peer, error) {
	flags, err := output(ctx, "pkg-config", "--cflags", "--libs", "ipopt")
	ipopt := filepath.Join(folder, "ipopt")
	for _, command := range [][]string{
		append([]string{"cc", "-O2", "-o", ipopt, peerFolder + "/ipopt.c"}, strings.Fields(flags)...),
		{python, "-c", "import scipy.optimize"},
		{"npm", "--prefix", peerFolder, "ci"},
	} {
		if err == nil {
			_, err = output(ctx, command...)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w\nRun this from the repository's top folder, after: %s", err, installHint)
	}
	highs := []string{python, peerFolder + "/highs.py"}
	return []peer{
		{name: "HiGHS", linear: true, command: highs, options: []string{"highs"}},
		{name: "HiGHS IPM", linear: true, command: highs, options: []string{"highs-ipm"}},
		{name: "Ipopt", command: []string{ipopt}},
		{name: "SCS", command: []string{"node", peerFolder + "/scs.mjs"}},
	}, nil
}

func output(ctx context.Context, command ...string) (string, error) {
	text, err := exec.CommandContext(ctx, command[0], command[1:]...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %.300s", command[0], err, text)
	}
	return string(text), nil
}

// solve returns the peer's own time for solving, without start-up or reading, and its columns.
func (p *peer) solve(ctx context.Context, programPath string) (time.Duration, []float64, error) {
	answerPath := programPath + ".answer"
	command := append(append([]string{}, p.command...), programPath, answerPath)
	if _, err := output(ctx, append(command, p.options...)...); err != nil {
		return 0, nil, err
	}
	data, err := os.ReadFile(answerPath)
	if err != nil {
		return 0, nil, err
	}
	numbers := make([]float64, max(len(data)/8, 1))
	if _, err := binary.Decode(data, binary.LittleEndian, numbers); err != nil {
		return 0, nil, err
	}
	return time.Duration(numbers[0] * float64(time.Second)), numbers[1:], nil
}
