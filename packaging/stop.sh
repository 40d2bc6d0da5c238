#!/bin/sh
# Before the package is removed, the daemon hands its share over and ends.
set -e
if [ "$1" = remove ] && [ -d /run/systemd/system ]; then
	systemctl disable --now starling.service || true
fi
