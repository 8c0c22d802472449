.DEFAULT_GOAL := build
.PHONY: build run install test test-crash bench-storage test-interop lint

PREFIX ?= $(HOME)/.local
GOLANGCI_LINT ?= golangci-lint

build:
	CGO_ENABLED=0 go build -trimpath -o crabdb .

# Flags go in ARGS, as in: make run ARGS='--fsync always'
run: build
	./crabdb serve $(ARGS)

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 crabdb '$(DESTDIR)$(PREFIX)/bin/crabdb'

# The race detector needs a C compiler on Linux. Without one, the tests run without it.
RACE = $(if $(filter 1 darwin,$(shell go env CGO_ENABLED GOOS)),-race)

test:
	go test $(RACE) -count=1 -timeout 15m ./...

# Under the race detector, the proof against crashes tries only a tenth of its 10,000 points.
test-crash:
	go test -count=1 -run 'Crash|Failure|Proof' ./storage

# Compaction under load, the disk engine and restarts, through the real binary. Linux only.
bench-storage:
	go test -run '^$$' -bench . -benchtime 1x ./storage/internal/figures

# These need other programs, which .ci/run lists.
test-interop:
	go test -tags interop -count=1 -timeout 10m -run Interop ./...

lint:
	$(GOLANGCI_LINT) run ./...
	go vet -tags interop ./...

-include bench/bench.mk
