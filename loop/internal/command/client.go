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

	failures uint8 // of authentication
	multi    *transaction
	backup   *backup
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

func (c *Client) setProtocol(p Protocol) {
	labels := c.Labels()
	c.Protocol, labels.RESP3 = p, p == RESP3
	c.SetLabels(labels)
}
