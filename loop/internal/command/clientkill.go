package command

import (
	"slices"

	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/tally"
)

// clientFilter picks connections for CLIENT KILL and CLIENT LIST.
type clientFilter func(*clients.Client) bool

func everyClient(*clients.Client) bool { return true }
func noClient(*clients.Client) bool    { return false }

// clientFilter reads word i as the name of a filter, and the next as its value.
func (c *call) clientFilter(i int) (clientFilter, error) {
	value := c.word(i + 1)
	switch {
	case c.says(i, "id"):
		id, err := parseInteger(value)
		if err != nil || id <= 0 {
			return nil, errorf("client-id should be greater than 0")
		}
		return func(client *clients.Client) bool { return client.ID == id }, nil
	case c.says(i, "maxage"):
		age, err := parseInteger(value)
		return func(client *clients.Client) bool { return client.Age().Seconds() >= float64(age) }, err
	case c.says(i, "addr"), c.says(i, "laddr"):
		return hasAddress(string(value), c.says(i, "laddr")), nil
	case c.says(i, "user"):
		if string(value) != "default" {
			return nil, errorf("No such user %s", quote(value))
		}
		return everyClient, nil
	case c.says(i, "type"):
		return c.typeFilter(i + 1)
	}
	return nil, errSyntax
}

// typeFilter reads word i as one of Redis's types of connection. All of ours are normal.
func (c *call) typeFilter(i int) (clientFilter, error) {
	switch {
	case c.says(i, "normal"):
		return everyClient, nil
	case c.says(i, "master"), c.says(i, "replica"), c.says(i, "slave"), c.says(i, "pubsub"):
		return noClient, nil
	}
	return nil, errorf("Unknown client type %s", quote(c.word(i)))
}

func hasAddress(addr string, onThisSide bool) clientFilter {
	return func(client *clients.Client) bool {
		remote, local := client.Peer.Addrs()
		if onThisSide {
			return local.String() == addr
		}
		return remote.String() == addr
	}
}

func killClients(c *call) error {
	doomed := c.server.Clients.All()
	keepOnly := func(passes clientFilter) {
		doomed = slices.DeleteFunc(doomed, func(client *clients.Client) bool { return !passes(client) })
	}
	if c.count() == 3 {
		keepOnly(hasAddress(string(c.word(2)), false))
		if len(doomed) == 0 {
			return errorf("No such client")
		}
		c.kill(doomed)
		c.replyOK()
		return nil
	}
	const mostWords = 2 + 2*16 // there are seven filters, and each looks at every connection
	if c.count()%2 != 0 || c.count() > mostWords {
		return errSyntax
	}
	skipMe := true
	for i := 2; i < c.count(); i += 2 {
		if c.says(i, "skipme") && (c.says(i+1, "yes") || c.says(i+1, "no")) {
			skipMe = c.says(i+1, "yes")
			continue
		}
		filter, err := c.clientFilter(i)
		if err != nil {
			return err
		}
		keepOnly(filter)
	}
	keepOnly(func(client *clients.Client) bool { return !skipMe || client.ID != c.client.ID })
	c.kill(doomed)
	c.replyInt(int64(len(doomed)))
	return nil
}

// kill closes connections: the caller's own only after this reply.
func (c *call) kill(doomed []*clients.Client) {
	for _, client := range doomed {
		if client.ID == c.client.ID {
			c.client.Closing = true
		} else {
			client.Drop(tally.Killed)
		}
	}
}
