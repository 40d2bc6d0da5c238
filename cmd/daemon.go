package cmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/starling-sim/starling/daemon"
	"github.com/starling-sim/starling/internal/control"
	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/model"
)

var errOrphaned = errors.New("the process that started this daemon has ended")

func daemonCommand(models []*model.Model) *cobra.Command {
	config := daemon.Config{Models: models}
	var logs logFlags
	var tethered bool
	c := &cobra.Command{
		Use:   "daemon --key FILE",
		Short: "Be a member of a cluster",
		Long: `Be a member of a cluster, until "leave", SIGTERM or Ctrl-C hands this daemon's share over.

Every flag can also come from a variable: --log-level from STARLING_LOG_LEVEL, and so on.`,
		Example: "  starling daemon --key cluster.key\n  starling daemon --key cluster.key --bootstrap first-machine",
		Args:    noArguments,
	}
	f := c.Flags()
	f.StringVar(&config.KeyFile, "key", "", "the cluster's key is in `FILE`")
	f.StringVar(&config.Listen, "listen", "", "listen for members at `ADDR`: host, host:port or multiaddr (default port 7447 on all interfaces)")
	f.StringArrayVar(&config.Bootstrap, "bootstrap", nil, "join by way of the member at `ADDR`; may be repeated")
	f.BoolVar(&config.MDNS, "mdns", false, "find members on the local network by multicast")
	f.StringVar(&config.Data, "data", "", "keep the identity and checkpoints in `DIR` (default ~/.local/state/starling/HOST)")
	f.IntVar(&config.Workers, "workers", 0, "compute with `W` threads (default one for each core)")
	f.StringVar(&config.HTTP, "http", "", httpHelp)
	f.StringVar(&config.Name, "name", "", "be called `NAME` in tables and messages (default the host's name)")
	f.StringVar(&config.Socket, "socket", control.DefaultSocket(), socketHelp)
	f.BoolVar(&tethered, "tethered", false, "when standard input closes, end at once and remove the data folder")
	f.Lookup("tethered").Hidden = true
	logs.register(c, "info")

	c.RunE = func(c *cobra.Command, _ []string) error {
		if err := completeConfig(c, &config); err != nil {
			return err
		}
		if err := logs.apply(); err != nil {
			return err
		}
		config.Ready = func(address, page string) {
			fmt.Fprintf(c.OutOrStdout(), "Others join with: --bootstrap %s\n", address)
			if page != "" {
				fmt.Fprintf(c.OutOrStdout(), "The live page is at %s\n", page)
			}
		}
		first, second, stop := interrupts(c.Context())
		defer stop()
		config.Leave = first.Done()
		if tethered {
			return runTethered(second, config)
		}
		if isTerminal(c.ErrOrStderr()) {
			defer context.AfterFunc(first, func() {
				fmt.Fprintln(c.ErrOrStderr(), "\nHanding this daemon's share over. Ctrl-C again ends it at once.")
			})()
		}
		return daemon.Run(second, config)
	}
	return c
}

func completeConfig(c *cobra.Command, config *daemon.Config) error {
	if err := readVariables(c); err != nil {
		return err
	}
	if config.KeyFile == "" {
		return refusal.New("a daemon needs the cluster's key: make one with \"%s keygen FILE\", and give it with --key FILE", program())
	}
	if config.Data == "" {
		state := os.Getenv("XDG_STATE_HOME")
		if state == "" {
			home, err := os.UserHomeDir()
			if err != nil {
				return refusal.New("there is no default data folder (%w): choose one with --data", err)
			}
			state = filepath.Join(home, ".local", "state")
		}
		// Machines that share a home folder must not share an identity.
		host, _ := os.Hostname()
		config.Data = filepath.Join(state, "starling", host)
	}
	return checkCount(c, "workers", workersMax)
}

// runTethered runs a daemon that cannot outlive its parent, however that dies: the
// parent holds the only other end of standard input.
func runTethered(ctx context.Context, config daemon.Config) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		cancel(errOrphaned)
	}()
	_, statErr := os.Stat(config.Data)
	err := daemon.Run(ctx, config)
	if !errors.Is(err, errOrphaned) {
		return err
	}
	if statErr != nil { // Only a folder that this daemon made is its to remove.
		os.RemoveAll(config.Data)
		os.Remove(filepath.Dir(config.Data)) // It is empty for the last of the parent's daemons.
	}
	return nil
}
