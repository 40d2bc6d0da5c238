package cmd

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/starling-sim/starling/model"
	"github.com/starling-sim/starling/model/particles"
)

func runPredict(flags string) (stdout, stderr string, status int) {
	var out, errs strings.Builder
	args := strings.Fields("predict particles --steps 5 --set params.entities=400 " + flags)
	status = execute([]*model.Model{particles.Model}, args, &out, &errs)
	return out.String(), errs.String(), status
}

func TestPredictListsEveryCombination(t *testing.T) {
	stdout, stderr, status := runPredict("--daemons 1,10000 --latency 0s,1m --json")
	var got []prediction
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || status != 0 || len(got) != 8 {
		t.Fatalf("status %d, %v:\n%s%s", status, err, stdout, stderr)
	}
	if last := got[7]; last.Daemons != 10000 || last.Layout != "blocks" || last.SecondsPerStep < 60 || got[4].SpeedUp != 1 {
		t.Errorf("got %+v", got)
	}
	stdout, _, _ = runPredict("--daemons 2 --latency 1m")
	if !strings.Contains(stdout, "STRIPS") || !strings.Contains(stdout, "stop helping at 1 daemon ") {
		t.Errorf("got\n%s", stdout)
	}
}

func TestPredictRefusesWrongFlags(t *testing.T) {
	for _, flags := range []string{
		"--daemons 0", "--daemons 10001", "--latency -1ms", "--latency 5", "--bandwidth 1000", "--bandwidth=",
		"--workers -1", "--workers 100000", "--measure 0s",
	} {
		name := strings.TrimSuffix(strings.Fields(flags)[0], "=")
		if stdout, stderr, status := runPredict(flags); status != 2 || stdout != "" || !strings.Contains(stderr, name) {
			t.Errorf("%s: status %d: %s%s", flags, status, stdout, stderr)
		}
	}
}
