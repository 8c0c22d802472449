#!/usr/bin/env bash
# Usage: deploy/dist.sh DIR VERSION OS/ARCH...
# From the repository's root, writes an archive for each platform to DIR, and their SHA256SUMS.
set -euo pipefail

out=$1 version=$2
shift 2
if [[ ! $version =~ ^[0-9A-Za-z.+-]+$ ]]; then
	echo "dist: '$version' is not a version such as 1.2.0 or 1.2.0-rc.1" >&2
	exit 2
fi

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$out"
shopt -s nullglob
umask 022

archives=()
for platform; do
	name=crabdb-$version-${platform/\//-}
	mkdir -p "$stage/$name/deploy"
	make --no-print-directory build GOOS="${platform%/*}" GOARCH="${platform#*/}" VERSION="$version" BINARY="$stage/$name/crabdb"
	cp -R README* LICENSE* docs "$stage/$name"
	cp deploy/{alerts.yml,crabdb.service,crabdb.toml} "$stage/$name/deploy"
	tar --owner=0 --group=0 --numeric-owner -czf "$out/$name.tar.gz" -C "$stage" "$name"
	archives+=("$name.tar.gz")
done

sum=(sha256sum)
command -v sha256sum >/dev/null || sum=(shasum -a 256)
cd "$out"
"${sum[@]}" "${archives[@]}" | tee SHA256SUMS
