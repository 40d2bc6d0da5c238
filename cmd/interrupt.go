package cmd

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// echoWithin is how soon a signal is taken for a repeat: timeout(1), for one, sends each twice.
const echoWithin = 500 * time.Millisecond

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
		var firstAt time.Time
		for {
			select {
			case s := <-signals:
				if first.Err() == nil {
					firstAt = time.Now()
					endFirst(errInterrupted)
				} else if s != syscall.SIGHUP && time.Since(firstAt) > echoWithin {
					endSecond(errInterrupted)
				}
			case <-second.Done():
				return
			}
		}
	}()
	return first, second, func() { endSecond(nil) }
}
