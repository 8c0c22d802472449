# Measures CrabDB beside redis-server. The script lists the variables that it takes.
.PHONY: bench
bench: build
	bench/beside-redis.sh ./crabdb
