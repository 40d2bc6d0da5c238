// Package refusal marks the errors that are the user's to mend: a wrong command
// line, scenario or input. They end the command with status 2, all others with 1.
package refusal

import (
	"errors"
	"fmt"
)

type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// New formats a refusal as [fmt.Errorf] does. It should name the file, line or
// key, and a way forward.
func New(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// Is reports whether err is or wraps a refusal.
func Is(err error) bool { return errors.As(err, new(refusal)) }
