#!/usr/bin/env bash
# Fills dist/ for each SYSTEM/ARCHITECTURE given. "make dist" runs it, after building
# bin/starling and with NFPM set to the command that makes Debian packages.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

version=$(bin/starling version | sed -n '1s/^starling v//p')
version=${version:-0.0.0-devel}
case $version in
*dirty | *devel)
	echo "This is not a clean commit, so binaries for different platforms will refuse to share a run." >&2
	;;
esac
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

stage=dist/stage
rm -rf dist
mkdir -p $stage/completions
trap 'rm -rf $stage' EXIT
for shell in bash zsh fish; do
	bin/starling completion $shell >$stage/completions/starling.$shell
done
cp -R README.md docs examples $stage
rm -f $stage/examples/*_test.go
chmod -R u=rwX,go=rX $stage

# An archive must not carry the builder's account, or macOS's extended attributes.
owner=(--uid 0 --gid 0 --no-xattrs)
if [[ $(tar --version) == *GNU* ]]; then
	owner=(--owner=0 --group=0 --sort=name "--mtime=@$SOURCE_DATE_EPOCH")
fi

for platform in "$@"; do
	system=${platform%/*} arch=${platform#*/}
	name=starling_${version}_${system}_$arch
	echo "$name"
	CGO_ENABLED=0 GOOS=$system GOARCH=$arch \
		go build -trimpath -buildvcs=auto -ldflags='-s -w' -o $stage/starling ./cmd/starling
	cp -R $stage "dist/$name"
	COPYFILE_DISABLE=1 tar -C dist --numeric-owner "${owner[@]}" -cf - "$name" | gzip -n >"dist/$name.tar.gz"
	rm -r "dist/$name"
	if [[ $system == linux ]]; then
		# To Debian, a tilde marks a version as earlier than the one without it.
		DEB_VERSION=$(tr - '~' <<<"$version") DEB_ARCH=$arch \
			$NFPM package --config packaging/nfpm.yaml --target "dist/$name.deb" >/dev/null
	fi
done

checksum=(sha256sum)
command -v sha256sum >/dev/null || checksum=(shasum -a 256)
(cd dist && "${checksum[@]}" starling_* >SHA256SUMS)
