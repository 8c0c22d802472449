#!/usr/bin/env bash
# Measures CrabDB beside Redis on loopback, each with its log on and synced alike.
#
# usage: beside-redis.sh BINARY
#
#   CASES           any of footprint, get, set, connections and latency, in that order; all by default
#   DURATION        measured time for each target and step; 3s
#   CONNECTIONS     the sweep of the case connections; 1k,10k,19k
#   RATES           the sweep of the case latency; 10k,25k,50k
#   KEYS            1M
#   FSYNC           everysec or always, for both servers; everysec
#   RESULTS         the directory for each case's JSON and HTML; bench-results
#   REDIS_PORT      16379
#   SERVER_CPUS     where taskset puts both servers; 0, since Redis uses one core
#   GENERATOR_CPUS  and the generator; 1. Empty leaves either to the scheduler
set -euo pipefail

crabdb=${1:?usage: beside-redis.sh BINARY}
results=${RESULTS:-bench-results}
redis_port=${REDIS_PORT:-16379}
fsync=${FSYNC:-everysec}
source "$(dirname "$0")/servers.sh"

[[ $fsync == everysec || $fsync == always ]] || fail "FSYNC is everysec or always, not $fsync"
command -v redis-server >/dev/null || fail "redis-server is not installed"
on_generator_cpus=(env) spin=false
if command -v taskset >/dev/null && (($(nproc) > 1)); then
	[[ -z ${SERVER_CPUS=0} ]] || on_server_cpus=(taskset -c "$SERVER_CPUS")
	[[ -z ${GENERATOR_CPUS=1} ]] || on_generator_cpus=(taskset -c "$GENERATOR_CPUS") spin=true
fi

# A rewrite of Redis's log would run on into CrabDB's turn, and be charged to both.
start_redis() {
	start redis 'Ready to accept' redis-server --bind 127.0.0.1 --port "$redis_port" --dir "$scratch" --maxclients 19500 \
		--save '' --appendonly yes --appendfsync "$fsync" --auto-aof-rewrite-percentage 0
	redis="redis://127.0.0.1:$redis_port#redis"
}

start_crabdb() {
	start_crabdb_at "$crabdb" --fsync "$fsync"
	address=$(logged listen)
	native="crab://$address#crabdb" resp="redis://$address#crabdb-resp"
}

bench() { "${on_generator_cpus[@]}" "$crabdb" bench --keys "${KEYS:-1M}" --keep-keys "$@"; }

# measure CASE TITLE FLAG... keeps one case's reports.
measure() {
	echo
	bench --no-preload --duration "${DURATION:-3s}" --warmup 500ms \
		--title "$2" --json "$results/$1.json" --html "$results/$1.html" "$redis" "$native" "${@:3}"
}

resident() { ps -o rss= -p "$(<"$scratch/$1.pid")"; } # in KiB

# footprint NAME TARGET EMPTY gives the memory that the keys and then the connections take, and the time of a restart.
footprint() {
	local loaded connected pid TIMEFORMAT="$1: %2R s to restart"
	loaded=$(resident "$1") pid=$(<"$scratch/$1.pid")
	bench --quiet --no-preload --workload get --connections 19k --rate 4k --duration 12s --warmup 0s "$2" >/dev/null &
	sleep 11
	connected=$(resident "$1")
	wait $!
	echo "$1: $(((loaded - $3) / 1024)) MiB for the keys, $(((connected - loaded) * 1024 / 19000)) bytes for each of 19,000 connections"
	kill "$pid" && wait "$pid"
	time "start_$1"
}

start_redis
start_crabdb
empty_redis=$(resident redis) empty_crabdb=$(resident crabdb)
mkdir -p "$results"
redis-server --version
"$crabdb" version
bench --quiet --duration 100ms --warmup 0s "$redis" "$native" >/dev/null # loads the keys for every case

for case in ${CASES:-footprint get set connections latency}; do
	case $case in
	footprint) footprint redis "$redis" "$empty_redis" && footprint crabdb "$native" "$empty_crabdb" ;;
	get | set) measure "$case" "Throughput of $case" "$resp" --workload "$case" --pipeline 1,32 --slice 300ms ;;
	connections) measure "$case" "Many connections" --connections "${CONNECTIONS:-1k,10k,19k}" --slice 1s ;;
	latency) measure "$case" "Latency at a fixed rate" --rate "${RATES:-10k,25k,50k}" --spin="$spin" ;;
	*) fail "there is no case called $case" ;;
	esac
done
echo
echo "The reports are in $results."
