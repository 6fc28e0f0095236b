package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
)

// agrees asks a question, and takes anything but a yes for a no.
func agrees(ctx context.Context, keyboard io.Reader, term terminal, question string) bool {
	fmt.Fprint(term.log, question, " [y/N] ")
	answers := make(chan string, 1)
	go func() { // Ctrl-C does not end a read.
		line, _ := bufio.NewReader(keyboard).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		return answer == "y" || answer == "yes"
	case <-ctx.Done():
		fmt.Fprintln(term.log)
		return false
	}
}
