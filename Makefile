.DEFAULT_GOAL := build
.PHONY: build run install test test-interop lint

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

# These need other programs, which .ci/run lists.
test-interop:
	go test -tags interop -count=1 -timeout 10m -run Interop ./...

lint:
	$(GOLANGCI_LINT) run ./...
	go vet -tags interop ./...

-include bench/bench.mk
