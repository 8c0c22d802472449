package transfer

import (
	"context"
	"math"
	"strconv"

	"crabdb/client"
)

// Server holds the settings of a server that bear on an import.
type Server struct {
	MaxRequest int
	DefaultTTL bool // whether a write that names no expiry gets one
}

// AskServer reads a server's settings. If it does not answer, the writes will find out why.
func AskServer(ctx context.Context, db *client.Client) Server {
	const maxRequest, defaultTTL = "proto-max-bulk-len", "default-ttl"
	var settings map[string]string
	if reply, err := db.Call(ctx, "CONFIG", "GET", maxRequest, defaultTTL); err == nil {
		_ = client.Decode(reply, &settings) // what is missing gets the safe value
	}
	limit, err := strconv.Atoi(settings[maxRequest])
	if err != nil {
		limit = math.MaxInt
	}
	return Server{MaxRequest: limit, DefaultTTL: settings[defaultTTL] != "0"}
}
