package daemon_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"github.com/starling-sim/starling/daemon"
	"github.com/starling-sim/starling/internal/control"
	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/flock"
)

// The commands' tests cover daemons as processes. This one is embedded in a program.
func TestRunLeavesNothingBehind(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	dir, err := os.MkdirTemp("", "st") // Short enough for a socket.
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	socket := filepath.Join(dir, "socket")
	client := control.NewClient(socket)

	for range 2 { // The second needs the first to have freed the folder and the socket.
		ctx, cancel := context.WithCancel(t.Context())
		waiting := make(chan error, 1)
		config := daemon.Config{Models: []*model.Model{flock.Model}, Data: filepath.Join(dir, "data"), Socket: socket, HTTP: "127.0.0.1:0"}
		config.Ready = func(_, _ string) {
			defer cancel()
			scenario := []byte("model = 'flock'")
			go func() {
				_, err := client.Submit(t.Context(), control.Submission{Scenario: scenario, Daemons: 2}, nil)
				waiting <- err
			}()
			if _, err := client.Submit(ctx, control.Submission{Scenario: scenario, Inputs: []string{"never sent"}}, nil); !refusal.Is(err) {
				t.Errorf("a submission without its file gave %v", err)
			}
		}
		if err := daemon.Run(ctx, config); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		if <-waiting == nil {
			t.Error("a request outlived the daemon, and succeeded")
		}
	}
}
