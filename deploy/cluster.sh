#!/usr/bin/env bash
# Runs three nodes on loopback until Ctrl-C. Kill any one of them, and the others go on.
#
#   deploy/cluster.sh CRABDB [FLAG...]
#
# CLUSTER_DIR keeps their data (./data/cluster). Clients connect to CLUSTER_PORT (7227)
# and the two ports after it, and Raft takes those that are 100 higher.
set -euo pipefail

crabdb=$1
shift
dir=${CLUSTER_DIR:-data/cluster}
port=${CLUSTER_PORT:-7227}
ids=(a b c)

peers=
for i in "${!ids[@]}"; do
	peers+=${peers:+,}${ids[i]}=127.0.0.1:$((port + 100 + i))
done

stop() {
	trap '' INT TERM HUP
	# shellcheck disable=SC2046 # a list of numbers
	kill $(jobs -rp) 2>/dev/null || true
	wait
	exit 0
}
trap stop INT TERM HUP

label() {
	trap '' INT TERM HUP # it ends with its node
	while IFS= read -r line; do printf '%s | %s\n' "$1" "$line"; done >&2
}

set -m # so that a node hears of Ctrl-C only from here: a second signal would cut its shutdown short
for i in "${!ids[@]}"; do
	id=${ids[i]} addr=127.0.0.1:$((port + i))
	"$crabdb" serve --node-id "$id" --peers "$peers" --listen "$addr" --data-dir "$dir/$id" "$@" 2> >(label "$id") &
	echo "node $id is process $!, at $addr"
done
set +m
echo "try: $crabdb cluster status --addr 127.0.0.1:$port"

wait
echo "all three nodes have ended" >&2
exit 1
