package command

// redisVersion is the release of Redis whose behaviour the commands follow.
// Libraries choose what to send by it.
const redisVersion = "7.0.0"

func init() {
	register(groupConnection,
		&command{name: "hello", arity: -1, flags: handshake | noTransaction | secret | local, run: hello,
			syntax:  "[2 | 3] [AUTH default password] [SETNAME name]",
			summary: "Picks RESP2 or RESP3, and describes the server. A native connection stays native."},
		&command{name: "ping", arity: -1, flags: local, run: ping,
			syntax: "[message]", summary: "Returns PONG, or the message."},
		&command{name: "echo", arity: 2, flags: local, run: echo,
			syntax: "message", summary: "Returns the message."},
		&command{name: "select", arity: 2, flags: local, run: selectDatabase,
			syntax: "0", summary: "Does nothing: there is one database, and any other number is an error."},
		&command{name: "reset", arity: 1, flags: handshake | immediate | local, run: resetConnection,
			summary: "Drops the connection's transaction, watches, name, choice of RESP3 and authentication."},
		&command{name: "quit", arity: -1, flags: handshake | immediate | local, run: quit,
			summary: "Closes the connection once its replies are delivered."},
	)
}

const errHelloFirst = replyError("NOAUTH HELLO must be called with the client already authenticated, " +
	"otherwise the HELLO AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time")

type helloOptions struct {
	protocol Protocol
	user     int // the word that names the user, before the password; or 0
	name     string
}

func (c *call) parseHelloOptions() (o helloOptions, err error) {
	o.protocol, o.name = c.protocol, c.client.Labels().Name
	if c.count() > 1 {
		switch version, err := c.integer(1); {
		case err != nil:
			return o, errorf("Protocol version is not an integer or out of range")
		case version != int64(RESP2) && version != int64(RESP3):
			return o, replyError("NOPROTO unsupported protocol version")
		case !c.native():
			o.protocol = Protocol(version)
		}
	}
	for i := 2; i < c.count() && err == nil; i += 2 {
		switch {
		case c.says(i, "auth") && i+2 < c.count():
			i++
			o.user = i
		case c.says(i, "setname") && i+1 < c.count():
			o.name, err = c.label(i+1, "Client names")
		default:
			// The word is not quoted: it may be a misplaced password, and errors are logged.
			err = errorf("Syntax error in HELLO option %d", i-1)
		}
	}
	return o, err
}

func hello(c *call) error {
	o, err := c.parseHelloOptions()
	if err == nil && o.user > 0 {
		err = c.authenticate(c.word(o.user), c.word(o.user+1))
	}
	if err != nil {
		return err
	}
	if !c.client.Authenticated() {
		return errHelloFirst
	}
	c.client.setName(o.name)
	c.client.SetProtocol(o.protocol)
	c.protocol = o.protocol

	shapes := RESP3
	if c.protocol == RESP2 {
		shapes = RESP2
	}
	c.replyMap(7)
	c.replyPair("server", "crabdb")
	c.replyPair("version", redisVersion)
	c.replyName("proto")
	c.replyInt(int64(shapes))
	c.replyName("id")
	c.replyInt(c.client.ID)
	c.replyPair("mode", "standalone")
	c.replyPair("role", redisRole)
	c.replyName("modules")
	c.replyArray(0)
	return nil
}

func ping(c *call) error {
	switch c.count() {
	case 1:
		c.replyStatus("PONG")
		return nil
	case 2:
		return echo(c)
	}
	return errArity(c.command)
}

func echo(c *call) error {
	if c.native() {
		c.replyJSON(c.object(1))
	} else {
		c.replyBytes(c.word(1))
	}
	return nil
}

func selectDatabase(c *call) error {
	c.replyOK()
	return c.checkDatabase(1)
}

// checkDatabase requires word i to be the number of the one database.
func (c *call) checkDatabase(i int) error {
	n, err := c.integer(i)
	if err == nil && n != 0 {
		return errorf("DB index is out of range")
	}
	return err
}

func resetConnection(c *call) error {
	c.client.Release()
	c.client.setName("")
	if !c.native() {
		c.client.SetProtocol(RESP2)
	}
	// A client that has yet to authenticate must not restart its time limit this way.
	if c.server.gate.required && c.client.Authenticated() {
		c.client.SetAuthenticated(false)
	}
	c.replyStatus("RESET")
	return nil
}

func quit(c *call) error {
	c.client.Closing = true
	c.replyOK()
	return nil
}
