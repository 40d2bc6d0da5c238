package build

import (
	"runtime/debug"
	"testing"
)

func TestSourceIsTrustedOnlyWhenAllOfItIsKnown(t *testing.T) {
	info := func(revision, modified, system string, dep debug.Module) *debug.BuildInfo {
		return &debug.BuildInfo{Path: module, Deps: []*debug.Module{&dep}, Settings: []debug.BuildSetting{
			{Key: "GOOS", Value: system}, {Key: "vcs.revision", Value: revision}, {Key: "vcs.modified", Value: modified},
		}}
	}
	summed := debug.Module{Sum: "h1:x"}
	linux, ok := describeSource(info("a", "false", "linux", summed))
	if darwin, _ := describeSource(info("a", "false", "darwin", summed)); !ok || darwin != linux {
		t.Error("one commit must agree across systems")
	}
	if other, _ := describeSource(info("b", "false", "linux", summed)); other == linux {
		t.Error("two commits must differ")
	}
	for name, unknown := range map[string]*debug.BuildInfo{
		"edited":   info("a", "true", "linux", summed),
		"replaced": info("a", "false", "linux", debug.Module{Sum: "h1:x", Replace: &debug.Module{Path: "../x"}}),
		"no VCS":   {Path: module},
	} {
		if _, ok := describeSource(unknown); ok {
			t.Errorf("%s: must fall back on the executable's hash", name)
		}
	}
}
