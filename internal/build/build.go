// Package build identifies the running binary. Copies of one binary have one
// fingerprint, and binaries made from different source never do.
package build

import (
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"
)

const module = "github.com/starling-sim/starling"

// version may be set by the linker.
var version string

// Version is the version of Starling in this binary.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Replace == nil && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}

// Fingerprint identifies the source where the toolchain vouches for all of it, so
// that one release's binaries for different systems agree. Otherwise it is a hash
// of the executable.
func Fingerprint() (string, error) {
	if info, ok := debug.ReadBuildInfo(); ok {
		if text, ok := describeSource(info); ok {
			return fmt.Sprintf("%016x", xxh3.HashString(text)), nil
		}
	}
	sum := xxh3.New()
	file, err := os.Open(Executable())
	if err == nil {
		defer file.Close()
		_, err = io.Copy(sum, file)
	}
	if err != nil {
		return "", fmt.Errorf("cannot read this binary to take its fingerprint: %w", err)
	}
	return fmt.Sprintf("%016x", sum.Sum64()), nil
}

// Executable is a path to the running binary. On Linux it outlasts the
// replacement of the file.
func Executable() string {
	const self = "/proc/self/exe"
	if _, err := os.Stat(self); err == nil {
		return self
	}
	if path, err := os.Executable(); err == nil {
		return path
	}
	return os.Args[0]
}

// describeSource fails if any of the source is uncommitted or has no checksum.
func describeSource(info *debug.BuildInfo) (string, bool) {
	parts := []string{info.GoVersion, info.Path, info.Main.Sum}
	clean := info.Main.Sum != ""
	for _, s := range info.Settings {
		if s.Key == "vcs.modified" {
			clean = s.Value == "false"
		}
		if slices.Contains([]string{"vcs.revision", "-tags", "-ldflags", "-gcflags", "GOEXPERIMENT"}, s.Key) {
			parts = append(parts, s.Key, s.Value)
		}
	}
	// The commit fixes every version, and which modules are linked varies by system.
	for _, m := range info.Deps {
		if m.Replace != nil {
			m = m.Replace
		}
		clean = clean && m.Sum != ""
	}
	return strings.Join(parts, "\n"), clean
}
