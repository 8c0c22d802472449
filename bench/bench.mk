# Measures CrabDB beside redis-server. The script lists the variables that it takes.
.PHONY: bench
bench: build
	bench/beside-redis.sh ./crabdb

# Records the profile that guides make build. A stale one costs a little speed, and nothing else.
.PHONY: profile
profile:
	$(MAKE) build PROFILE=off
	bench/profile.sh ./crabdb $(PROFILE)
