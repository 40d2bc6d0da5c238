# The Debian package. dist.sh sets the variables and fills dist/stage.
name: starling
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
version_schema: none
section: science
maintainer: The Starling project
description: |-
  peer-to-peer agent-based simulation across a LAN
  Starling runs one simulation on any number of machines, with no coordinator,
  and gives the same answer on all of them.
umask: 0o022
contents:
  - {src: dist/stage/starling, dst: /usr/bin/starling}
  - {src: packaging/starling.service, dst: /usr/lib/systemd/system/starling.service, file_info: {mode: 0o644}}
  - {src: packaging/starling.default, dst: /etc/default/starling, type: config, file_info: {mode: 0o644}}
  - {dst: /etc/starling, type: dir, file_info: {mode: 0o755}}
  - {src: dist/stage/completions/starling.bash, dst: /usr/share/bash-completion/completions/starling}
  - {src: dist/stage/completions/starling.zsh, dst: /usr/share/zsh/vendor-completions/_starling}
  - {src: dist/stage/completions/starling.fish, dst: /usr/share/fish/vendor_completions.d/starling.fish}
  - {src: dist/stage/README.md, dst: /usr/share/doc/starling/README.md}
  - {src: dist/stage/docs, dst: /usr/share/doc/starling/docs, type: tree}
  - {src: dist/stage/examples, dst: /usr/share/doc/starling/examples, type: tree}
scripts:
  postinstall: packaging/reload.sh
  preremove: packaging/stop.sh
  postremove: packaging/reload.sh
