package custom

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"
)

const (
	// maxAnswerBytes has room for the powers of half a million vehicles.
	maxAnswerBytes = 16 << 20
	// A program has exitGrace to end by itself once its input is closed.
	exitGrace = 2 * time.Second
	// quotedBytes of a bad answer are shown.
	quotedBytes = 80
)

// Program is a rule that runs as a process. It reads one line of JSON for each decision, and writes one.
type Program struct {
	// Command is the executable and its arguments. No shell reads it.
	Command []string
	// Timeout bounds each answer.
	Timeout time.Duration
	// Stderr takes what the program writes there.
	Stderr *os.File
}

type process struct {
	*Program
	command *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Scanner
	// exited is closed once the process has ended.
	exited chan struct{}
	step   int
}

// Start launches the program for one replay, and returns its rule and what stops it.
func (p *Program) Start() (Rule, func(), error) {
	running := &process{Program: p, command: exec.Command(p.Command[0], p.Command[1:]...), exited: make(chan struct{})}
	// A pipe of our own stays readable after the process has ended, which StdoutPipe does not.
	out, theirs, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	defer theirs.Close()
	running.command.Stdout, running.command.Stderr = theirs, p.Stderr
	if running.in, err = running.command.StdinPipe(); err == nil {
		err = running.command.Start()
	}
	if err != nil {
		_ = out.Close()
		return nil, nil, fmt.Errorf("the program does not start: %w", err)
	}
	running.out = bufio.NewScanner(out)
	running.out.Buffer(nil, maxAnswerBytes)
	go func() {
		_ = running.command.Wait() // ProcessState has the outcome.
		close(running.exited)
	}()
	return running.decide, func() { running.stop(); _ = out.Close() }, nil
}

func (p *process) stop() {
	_ = p.in.Close()
	if !p.hasExited() {
		_ = p.command.Process.Kill()
		<-p.exited
	}
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	case <-time.After(exitGrace):
		return false
	}
}

func (p *process) decide(ctx context.Context, now *Observation) ([]float64, error) {
	p.step++
	question, err := json.Marshal(struct {
		Step int `json:"step"`
		*Observation
	}{p.step, now})
	if err != nil {
		return nil, err
	}
	// Both the write and the read can block for good. Stopping the process ends them.
	answered := make(chan bool, 1)
	go func() {
		_, _ = p.in.Write(append(question, '\n')) // A program that has gone shows in the read.
		answered <- p.out.Scan()
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(p.Timeout):
		return nil, fmt.Errorf("the program gave no answer within %s; it must end each with a newline, and flush its output", p.Timeout)
	case hasLine := <-answered:
		if !hasLine {
			return nil, p.whyEnded()
		}
	}
	return parseAnswer(p.out.Bytes(), p.step)
}

func (p *process) whyEnded() error {
	switch err := p.out.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("the program's answer is longer than %d MiB", maxAnswerBytes>>20)
	case err != nil:
		return fmt.Errorf("reading the program's answer: %w", err)
	case p.hasExited():
		return fmt.Errorf("the program ended without an answer (%s)", p.command.ProcessState)
	}
	return errors.New("the program closed its output without an answer")
}

// parseAnswer insists on the step's number, because one stray line would otherwise shift every later answer.
func parseAnswer(line []byte, step int) ([]float64, error) {
	var answer struct {
		// A language with one type of number may write the step as 1.0.
		Step *float64   `json:"step"`
		KW   []*float64 `json:"kw"`
	}
	if err := json.Unmarshal(line, &answer); err != nil || answer.Step == nil || answer.KW == nil {
		return nil, fmt.Errorf(`the program wrote %q; it must write {"step": %d, "kw": [numbers]} on one line, and anything else to standard error`,
			bytes.ToValidUTF8(line[:min(len(line), quotedBytes)], nil), step)
	}
	if *answer.Step != float64(step) {
		return nil, fmt.Errorf("the program answered step %.10g, and was asked step %d", *answer.Step, step)
	}
	kw := make([]float64, len(answer.KW))
	for i, value := range answer.KW {
		if value == nil {
			return nil, fmt.Errorf("kw[%d] is null; it must be a number from 0 up", i)
		}
		kw[i] = *value
	}
	return kw, nil
}
