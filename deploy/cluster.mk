# Runs three nodes on loopback until Ctrl-C. Flags for all of them go in ARGS.
.PHONY: cluster
cluster: build
	deploy/cluster.sh ./crabdb $(ARGS)
