#!/usr/bin/env bash
# Records where a server spends its time under the common loads, for the compiler to go by.
#
# usage: profile.sh BINARY PROFILE
set -euo pipefail

crabdb=${1:?usage: profile.sh BINARY PROFILE} profile=${2:?usage: profile.sh BINARY PROFILE}
source "$(dirname "$0")/servers.sh"

cp "$crabdb" "$scratch/binary" # a profile names its binary, and should not name anybody's checkout
start_crabdb_at "$scratch/binary" --admin-listen 127.0.0.1:0 --pprof
bench() { "$crabdb" bench --quiet --keys 1M --keep-keys --warmup 0s "$@" >/dev/null; }

bench --duration 100ms "crab://$(logged listen)" # loads the keys
PPROF_TMPDIR=$scratch go tool pprof -proto -output "$scratch/profile" "http://$(logged admin_listen)/debug/pprof/profile?seconds=40" &
recording=$!
for workload in get set; do
	bench --no-preload --workload "$workload" --pipeline 1,32 --duration 5s "crab://$(logged listen)" "redis://$(logged listen)"
done
wait "$recording"
mv "$scratch/profile" "$profile"
