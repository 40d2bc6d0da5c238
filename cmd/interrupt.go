package cmd

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
)

var errInterrupted = errors.New("interrupted")

// interrupts returns contexts that end at the first and second signal to stop: one
// asks for a tidy end, and the other for a quick one. A third kills the process.
func interrupts(parent context.Context) (first, second context.Context, stop func()) {
	second, endSecond := context.WithCancelCause(parent)
	first, endFirst := context.WithCancelCause(second)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // nohup must keep working.
		signal.Notify(signals, syscall.SIGHUP)
	}
	// The same Ctrl-C may end whatever reads the output, which must not cut the tidying short.
	signal.Ignore(syscall.SIGPIPE)
	go func() {
		defer signal.Stop(signals)
		for {
			select {
			case s := <-signals:
				// A closing terminal can send several hang-ups.
				if first.Err() != nil && s != syscall.SIGHUP {
					endSecond(errInterrupted)
				}
				endFirst(errInterrupted)
			case <-second.Done():
				return
			}
		}
	}()
	return first, second, func() { endSecond(nil) }
}
