package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/net/netutil"

	"github.com/starling-sim/starling/internal/refusal"
)

// socketPathBytesMax is macOS's limit; Linux allows four more.
const socketPathBytesMax = 103

// DefaultSocket is not in the home folder, which machines may share.
func DefaultSocket() string {
	return filepath.Join(os.TempDir(), fmt.Sprintf("starling-%d", os.Geteuid()), "control.sock")
}

// Listen makes the socket, for its owner alone. It replaces one that a dead daemon left.
func Listen(path string) (net.Listener, error) {
	path = address(path)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, refusal.New("cannot make the socket's folder: %w: choose another path with --socket", err)
	}
	if err := checkPath(path); err != nil {
		return nil, err
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	config := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		// On Linux the file is born with this mode, and so is never open to others.
		return c.Control(func(fd uintptr) { _ = syscall.Fchmod(int(fd), 0o600) })
	}}
	l, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, fmt.Errorf("cannot make the control socket: %w: choose another path with --socket", err)
	}
	if err := os.Chmod(path, 0o600); err != nil {
		l.Close()
		return nil, err
	}
	return netutil.LimitListener(l, connectionsMax), nil
}

// address keeps a path from meaning one of Linux's abstract sockets, which have no owner.
func address(path string) string {
	if path == "" {
		return DefaultSocket()
	}
	if path[0] == '@' {
		return "./" + path
	}
	return path
}

func checkPath(path string) error {
	if len(path) > socketPathBytesMax {
		return refusal.New("the socket's path %s has more than %d bytes: choose a shorter one with --socket", path, socketPathBytesMax)
	}
	if path != DefaultSocket() {
		return nil
	}
	// Anybody could have made the default folder first.
	info, err := os.Lstat(filepath.Dir(path))
	if err == nil && (!info.IsDir() || info.Mode().Perm()&0o022 != 0 || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid()) {
		return fmt.Errorf("%s is not a folder of yours alone: remove it, or choose another path with --socket", filepath.Dir(path))
	}
	return nil
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil // Listening says what is wrong, if anything is.
	}
	if info.Mode().Type() != fs.ModeSocket {
		return refusal.New("%s exists and is not a socket: choose another path with --socket", path)
	}
	conn, err := net.Dial("unix", path)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err != nil {
		return fmt.Errorf("cannot take over the socket: %w: choose another path with --socket", err)
	}
	conn.Close()
	return fmt.Errorf("a daemon is already running at %s: a second one needs its own --socket, --data and --listen", path)
}
