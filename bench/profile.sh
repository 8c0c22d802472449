#!/usr/bin/env bash
# Records where a server spends its time under the common loads, for the compiler to go by.
#
# usage: profile.sh BINARY PROFILE
set -euo pipefail

crabdb=${1:?usage: profile.sh BINARY PROFILE} profile=${2:?usage: profile.sh BINARY PROFILE}
unset "${!CRABDB_@}" # settings meant for a real server

scratch=$(mktemp -d)
clean_up() {
	for pid in $(jobs -p); do kill -KILL "$pid" && wait "$pid" || :; done 2>/dev/null
	rm -rf "$scratch"
}
trap clean_up EXIT

cp "$crabdb" "$scratch/crabdb" # a profile names its binary, and should not name anybody's checkout
"$scratch/crabdb" serve --listen 127.0.0.1:0 --admin-listen 127.0.0.1:0 --pprof --data-dir "$scratch/data" \
	--log-format json 2>"$scratch/log" &
until grep -qs '"msg":"ready"' "$scratch/log"; do
	kill -0 $! 2>/dev/null || { cat "$scratch/log" >&2 && exit 1; }
	sleep 0.01
done
logged() { sed -n "/\"msg\":\"ready\"/s/.*\"$1\":\"\([^\"]*\)\".*/\1/p" "$scratch/log"; }
bench() { "$crabdb" bench --quiet --keys 1M --keep-keys --warmup 0s "$@" >/dev/null; }

bench --duration 100ms "crab://$(logged listen)" # loads the keys
PPROF_TMPDIR=$scratch go tool pprof -proto -output "$scratch/profile" "http://$(logged admin_listen)/debug/pprof/profile?seconds=40" &
recording=$!
for workload in get set; do
	bench --no-preload --workload "$workload" --pipeline 1,32 --duration 5s "crab://$(logged listen)" "redis://$(logged listen)"
done
wait "$recording"
mv "$scratch/profile" "$profile"
