#!/usr/bin/env bash
# Runs three nodes on loopback until Ctrl-C. Kill any one of them, and the others go on.
#
#   deploy/cluster.sh CRABDB [FLAG...]
#
# Clients connect to CLUSTER_PORT (7227) and the two ports after it, and Raft takes those
# that are 100 higher. CLUSTER_DIR keeps their data (./data/cluster, or cluster-PORT).
set -euo pipefail

crabdb=$1
shift
# Members remember their addresses, so other ports need other data.
dir=${CLUSTER_DIR:-data/cluster${CLUSTER_PORT:+-$CLUSTER_PORT}}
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
	exit "$1"
}
trap 'stop 0' INT TERM HUP

label() {
	trap '' INT TERM HUP # it ends with its node
	while IFS= read -r line; do printf '%s | %s\n' "$1" "$line"; done >&2
}

set -m # so that a node hears of Ctrl-C only from here: a second signal would cut its shutdown short
for i in "${!ids[@]}"; do
	id=${ids[i]} addr=127.0.0.1:$((port + i))
	"$crabdb" serve --node-id "$id" --peers "$peers" --listen "$addr" --data-dir "$dir/$id" "$@" 2> >(label "$id") &
	pids[i]=$!
	echo "node $id is process $!, at $addr"
done
set +m
echo "try: $crabdb cluster status --addr 127.0.0.1:$port"

# A node that fails, as on a port in use, would leave the others waiting for it for ever.
# This polls because the bash of macOS has no wait -n.
while ((${#pids[@]})); do
	sleep 0.2
	for i in "${!pids[@]}"; do
		kill -0 "${pids[i]}" 2>/dev/null && continue
		wait "${pids[i]}" && status=0 || status=$?
		unset 'pids[i]'
		if ((status == 1 || status == 2)); then
			echo "node ${ids[i]} has failed, so the others stop too; if its port is in use, set CLUSTER_PORT" >&2
			stop 1
		fi
	done
done
echo "all three nodes have ended" >&2
exit 1
