package p2p

import (
	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"

	"github.com/starling-sim/starling/internal/refusal"
)

var log = logging.Logger("p2p")

// SetLogging sends the logs of go-log, libp2p and pubsub to standard error. Call
// it before [Listen]: libp2p's loggers keep the first destination that they see.
func SetLogging(level string, json bool) error {
	parsed, err := logging.Parse(level)
	if err != nil {
		return refusal.New("unknown log level %q: use debug, info, warn or error", level)
	}
	format := logging.PlaintextOutput
	if json {
		format = logging.JSONOutput
	}
	logging.SetupLogging(logging.Config{Format: format, Level: parsed, Stderr: true})
	gologshim.SetDefaultHandler(logging.SlogHandler())
	return nil
}
