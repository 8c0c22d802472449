package command

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"crabdb/loop/internal/clients"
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
	wanted := everyClient
	switch {
	case c.count() == 4 && c.says(2, "type"):
		if wanted, err = c.typeFilter(3); err != nil {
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
