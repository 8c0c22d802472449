package command

import (
	"time"

	"crabdb/loop/internal/clients"
)

// Client is a connection's state between its commands. Beyond the embedded part,
// only whoever runs those commands may touch it.
type Client struct {
	clients.Client
	Protocol Protocol
	// Closing says that the connection is to close once its replies are delivered.
	Closing bool
	// Penalty is how long to hold back the latest reply, and all after it.
	Penalty time.Duration

	failures   uint8 // of authentication
	multi      *transaction
	backup     *backup
	compaction *compaction // that its COMPACT waits for
}

// Pending returns the bytes that the client's transaction holds.
func (c *Client) Pending() int {
	if c.multi == nil {
		return 0
	}
	return c.multi.queuedBytes + c.multi.watchedBytes
}

// Release frees what the client holds in the store.
func (c *Client) Release() {
	c.endTransaction()
	c.endBackup()
}

// SetProtocol sets how replies are spelled, and shows that in CLIENT LIST, where native counts as RESP3.
func (c *Client) SetProtocol(p Protocol) {
	labels := c.Labels()
	c.Protocol, labels.RESP3 = p, p != RESP2
	c.SetLabels(labels)
}
