package command

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/tally"
)

// maxLabel bounds what a client may say of itself, which no budget counts.
const maxLabel = 1024

func init() {
	register(groupConnection, &command{name: "client", arity: -2, summary: "Names, lists and closes connections.", subcommands: []*command{
		{name: "client|id", arity: 2, flags: local, run: clientID,
			summary: "Returns the connection's number."},
		{name: "client|setname", arity: 3, flags: local, run: setClientName,
			syntax: "name", summary: "Names the connection."},
		{name: "client|getname", arity: 2, flags: local, run: getClientName,
			summary: "Returns the connection's name, or nil."},
		{name: "client|setinfo", arity: 4, flags: local, run: setClientInfo,
			syntax: "LIB-NAME|LIB-VER value", summary: "Says which library the connection comes from."},
		{name: "client|info", arity: 2, flags: local, run: clientInfo,
			summary: "Describes the connection in a line."},
		{name: "client|list", arity: -2, flags: slow | local, run: listClients,
			syntax: "[TYPE type | ID id [id ...]]", summary: "Describes each connection in a line."},
		{name: "client|kill", arity: -3, flags: slow | noTransaction | local, run: killClients,
			syntax:  "[ID id] [ADDR host:port] [LADDR host:port] [TYPE type] [USER default] [MAXAGE seconds] [SKIPME yes|no]",
			summary: "Closes the connections that pass every filter, and counts them. A lone host:port closes that one."},
	}})
}

// label returns word i if it can stand in a line of CLIENT LIST.
func (c *call) label(i int, what string) (string, error) {
	switch word := c.word(i); {
	case len(word) > maxLabel:
		return "", errorf("%s cannot be longer than %d bytes.", what, maxLabel)
	case slices.ContainsFunc(word, func(b byte) bool { return b <= ' ' || b > '~' }):
		return "", errorf("%s cannot contain spaces, newlines or special characters.", what)
	default:
		return string(word), nil
	}
}

func (c *Client) setName(name string) {
	labels := c.Labels()
	labels.Name = name
	c.SetLabels(labels)
}

func clientID(c *call) error {
	c.replyInt(c.client.ID)
	return nil
}

func setClientName(c *call) error {
	name, err := c.label(2, "Client names")
	if err == nil {
		c.client.setName(name)
		c.replyOK()
	}
	return err
}

func getClientName(c *call) error {
	if name := c.client.Labels().Name; name != "" {
		c.replyString(name)
	} else {
		c.replyNull()
	}
	return nil
}

func setClientInfo(c *call) (err error) {
	labels := c.client.Labels()
	switch {
	case c.says(2, "lib-name"):
		labels.Library, err = c.label(3, "lib-name")
	case c.says(2, "lib-ver"):
		labels.LibraryVersion, err = c.label(3, "lib-ver")
	default:
		err = errorf("Unrecognized option %s", quote(c.word(2)))
	}
	if err == nil {
		c.client.SetLabels(labels)
		c.replyOK()
	}
	return err
}

// describeClient uses only Redis's field names: some libraries refuse any other.
func (c *call) describeClient(client *clients.Client) string {
	labels, latest, version := client.Labels(), cmp.Or(client.Command(), "NULL"), RESP2
	if labels.RESP3 {
		version = RESP3
	}
	if client.ID == c.client.ID {
		latest = c.command.name
	}
	remote, local := client.Peer.Addrs()
	return fmt.Sprintf("id=%d addr=%s laddr=%s name=%s age=%d idle=%d flags=N db=0 sub=0 psub=0 tot-mem=%d cmd=%s user=default resp=%d lib-name=%s lib-ver=%s\n",
		client.ID, remote, local, labels.Name, int(client.Age().Seconds()), int(client.Idle().Seconds()),
		client.Held(), latest, version, labels.Library, labels.LibraryVersion)
}

func clientInfo(c *call) error {
	c.replyVerbatim(c.describeClient(&c.client.Client))
	return nil
}

func listClients(c *call) (err error) {
	wanted := func(*clients.Client) bool { return true }
	switch {
	case c.count() == 4 && c.says(2, "type"):
		if wanted, err = c.clientFilter(2); err != nil {
			return err
		}
	case c.count() >= 4 && c.says(2, "id"):
		ids := map[int64]bool{}
		for i := 3; i < c.count(); i++ {
			id, err := c.integer(i)
			if err != nil {
				return errorf("Invalid client ID")
			}
			ids[id] = true
		}
		wanted = func(client *clients.Client) bool { return ids[client.ID] }
	case c.count() > 2:
		return errSyntax
	}
	var lines strings.Builder
	for _, client := range c.server.Clients.All() {
		if wanted(client) {
			lines.WriteString(c.describeClient(client))
		}
	}
	c.replyVerbatim(lines.String())
	return nil
}

type clientFilter func(*clients.Client) bool

// clientFilter reads word i as the name of a filter, and the next as its value.
func (c *call) clientFilter(i int) (clientFilter, error) {
	value := c.word(i + 1)
	number, err := parseInteger(value)
	switch {
	case c.says(i, "id") && (err != nil || number <= 0):
		return nil, errorf("client-id should be greater than 0")
	case c.says(i, "id"):
		return func(client *clients.Client) bool { return client.ID == number }, nil
	case c.says(i, "maxage"):
		return func(client *clients.Client) bool { return client.Age().Seconds() >= float64(number) }, err
	case c.says(i, "addr"), c.says(i, "laddr"):
		return hasAddress(string(value), c.says(i, "laddr")), nil
	case c.says(i, "user") && string(value) != "default":
		return nil, errorf("No such user %s", quote(value))
	case c.says(i, "user"), c.says(i, "type") && c.says(i+1, "normal"):
		return func(*clients.Client) bool { return true }, nil
	case !c.says(i, "type"):
		return nil, errSyntax
	case c.says(i+1, "master"), c.says(i+1, "replica"), c.says(i+1, "slave"), c.says(i+1, "pubsub"):
		return func(*clients.Client) bool { return false }, nil
	}
	return nil, errorf("Unknown client type %s", quote(value))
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
