package client_test

import (
	"context"
	"io"
	"log"
	"log/slog"
	"testing"

	"crabdb/internal/crabtest"
	"crabdb/loop"
	"crabdb/storage"
)

// addr is the address of the examples' server.
var addr string

func TestMain(m *testing.M) {
	ready := make(chan string, 1)
	logger := slog.New(slog.NewTextHandler(io.Discard, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "listen" {
			ready <- a.Value.String()
		}
		return a
	}}))
	go func() {
		log.Fatal(loop.Serve(context.Background(), loop.Config{
			Listen:  []string{"127.0.0.1:0"},
			Storage: storage.Options{Engine: storage.EngineMemory, Logger: logger},
		}))
	}()
	addr = <-ready
	crabtest.Main(m)
}
