#!/bin/sh
# After the package is installed or removed. It starts and restarts nothing: a daemon
# needs a key first, and one of a new build could not rejoin a run in progress.
set -e
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
fi
