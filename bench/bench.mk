# The script's own header lists the variables that it takes.
.PHONY: bench
bench: build ## Measure CrabDB beside redis-server, on loopback
	bench/beside-redis.sh ./crabdb
