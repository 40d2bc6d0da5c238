package cmd

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

var oneScenario = oneArgument("SCENARIO: a TOML file, a model's name or a checkpoint folder")

func oneArgument(what string) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return fmt.Errorf("%s needs %s", c.Name(), what)
		case len(args) > 1 && strings.Contains(args[1], "=") && c.Flags().Lookup("set") != nil:
			return fmt.Errorf("unexpected argument %q: did you mean --set %s?", args[1], shellWord(args[1]))
		case len(args) > 1:
			return fmt.Errorf("unexpected argument %q: %s takes only %s", args[1], c.Name(), what)
		}
		return nil
	}
}

func noArguments(c *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("unexpected argument %q: %s takes only flags", args[0], c.Name())
	}
	return nil
}

// program is how the user calls this binary, for advice that can be pasted.
func program() string {
	if strings.Contains(os.Args[0], "go-build") { // "go run" may remove its binary.
		return filepath.Base(os.Args[0])
	}
	return shellWord(os.Args[0])
}
