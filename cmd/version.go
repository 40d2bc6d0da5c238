package cmd

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/starling-sim/starling/internal/build"
	"github.com/starling-sim/starling/internal/engine"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, and the fingerprints that daemons compare",
		Args:  noArguments,
		RunE: func(c *cobra.Command, _ []string) error {
			fingerprint, err := build.Fingerprint()
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(c.OutOrStdout(), "starling %s\n%s %s/%s\nbuild %s\narithmetic %s\n",
				build.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH, fingerprint, engine.Arithmetic())
			return err
		},
	}
}
