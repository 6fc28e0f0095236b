package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"github.com/mattn/go-shellwords"

	"github.com/sluice-vault/sluice/internal/keyring"
)

const (
	keyCommandTimeout = 20 * time.Second
	maxKeyOutputBytes = 4 << 10
)

// keyFromCommand runs a program that prints a master key. Its arguments and both of
// its outputs may hold secrets, so no error quotes them.
func keyFromCommand(ctx context.Context, line string) (key keyring.MasterKey, err error) {
	parser := shellwords.NewParser()
	parser.ParseEnv, parser.ParseBacktick = false, false
	words, err := parser.Parse(line)
	if stoppedAtOperator := parser.Position >= 0; err != nil || len(words) == 0 || stoppedAtOperator {
		return key, errors.New("must be a program and its arguments, which can be quoted; there is no shell, so put | ; & < > in a script")
	}
	ctx, cancel := context.WithTimeout(ctx, keyCommandTimeout)
	defer cancel()
	var output cappedOutput
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Stdout, command.WaitDelay = &output, time.Second // An agent that it starts may keep the pipe open.
	err = command.Run()
	program := words[0]
	if strings.ContainsAny(program, "= \t") { // A variable, or a whole line in quotes.
		program = "its first word"
	}
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return key, fmt.Errorf("%s did not end within %s", program, keyCommandTimeout)
	case output.overflowed:
		return key, fmt.Errorf("%s printed more than a key", program)
	case err != nil && !errors.Is(err, exec.ErrWaitDelay):
		return key, fmt.Errorf("%s failed (%w); run it by hand to see why", program, cmp.Or(errors.Unwrap(err), err))
	}
	if key, err = keyring.ParseMasterKey(string(output.text)); err != nil {
		return key, fmt.Errorf("%s printed no key: %w", program, err)
	}
	return key, nil
}

type cappedOutput struct {
	text       []byte
	overflowed bool
}

func (o *cappedOutput) Write(data []byte) (int, error) {
	if o.overflowed = len(o.text)+len(data) > maxKeyOutputBytes; o.overflowed {
		return 0, errors.New("too much output")
	}
	o.text = append(o.text, data...)
	return len(data), nil
}
