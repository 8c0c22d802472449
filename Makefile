.DEFAULT_GOAL := build
.PHONY: build run install dist test test-crash bench-storage test-interop soak soak-short lint

PREFIX ?= $(HOME)/.local
GOLANGCI_LINT ?= golangci-lint
BINARY = crabdb
DIST = dist
# As default.pgo it would have go vet, go test and the linter compile everything twice.
PROFILE = bench/cpu.pgo
PLATFORMS = linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
# Unless it is given, the version comes from the latest tag, or else from the source.
TAGGED = $(patsubst v%,%,$(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null))
STAMP = $(or $(VERSION),$(TAGGED),$(shell sed -n 's/^var version = "\(.*\)"/\1/p' internal/cli/version.go))

build:
	CGO_ENABLED=0 go build -trimpath -pgo=$(PROFILE) -ldflags '-X crabdb/internal/cli.version=$(STAMP)' -o '$(BINARY)' .

# Flags go in ARGS, as in: make run ARGS='--fsync always'
run: build
	./crabdb serve $(ARGS)

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 crabdb '$(DESTDIR)$(PREFIX)/bin/crabdb'

dist:
	deploy/dist.sh '$(DIST)' '$(STAMP)' $(PLATFORMS)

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

# These run on Linux. The long one needs ulimit -Hn to be at least 16,000.
soak:
	go test -tags soak -count=1 -timeout 10m -v ./internal/soak $(ARGS)

soak-short:
	$(MAKE) soak ARGS='-connections 1000 -duration 36s'

lint:
	$(GOLANGCI_LINT) run ./...
	go vet -tags interop,soak ./...

include bench/bench.mk deploy/cluster.mk
