# shellcheck shell=bash
# Sourced by the scripts that start servers of their own, in a scratch directory that ends with them.

unset "${!CRABDB_@}" # settings meant for a real server
on_server_cpus=(env)

fail() {
	echo "${0##*/}: $*" >&2
	exit 1
}

scratch=$(mktemp -d)
clean_up() {
	for pid in $(jobs -p); do kill -KILL "$pid" && wait "$pid" || :; done 2>/dev/null
	rm -rf "$scratch"
}
trap clean_up EXIT

# start NAME READY COMMAND... runs a server until this script ends, and waits for
# READY in its log. Trying its port instead could find somebody else's server.
start() {
	local log=$scratch/$1.log
	: >"$log"
	"${on_server_cpus[@]}" "${@:3}" >>"$log" 2>&1 &
	echo $! >"$scratch/$1.pid"
	for _ in {1..3000}; do
		grep -q "$2" "$log" && return
		kill -0 $! 2>/dev/null || break
		sleep 0.01
	done
	fail "$1 did not start: $(tail -n 2 "$log")"
}

# start_crabdb_at BINARY FLAG... starts CrabDB on a free port.
start_crabdb_at() {
	start crabdb '"msg":"ready"' "$1" serve --listen 127.0.0.1:0 --data-dir "$scratch/crabdb" --log-format json "${@:2}"
}

# logged FIELD gives a field of the line in which CrabDB said that it was ready.
logged() { sed -n "/\"msg\":\"ready\"/s/.*\"$1\":\"\([^\"]*\)\".*/\1/p" "$scratch/crabdb.log"; }
