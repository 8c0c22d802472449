package shell

import (
	"context"
	"errors"
	"fmt"

	"crabdb/client"
	"crabdb/codec"
)

var errSpoiled = errors.New("the transaction was discarded, because of an earlier mistake or a lost connection")

// connection runs commands, and dials again after a loss. It follows the state of a
// transaction, so that neither a loss nor a mistyped command lets a part of one run.
type connection struct {
	dialer client.Dialer
	addr   string
	db     *client.Conn // nil between a loss and the next command

	watching, queueing bool
	spoiled            bool // EXEC must not be sent
}

func (c *connection) connect(ctx context.Context) error {
	db, err := c.dialer.DialConn(ctx, c.addr)
	if err != nil {
		return err
	}
	if c.queueing { // or the rest of the transaction would run command by command
		if _, err := db.Call(ctx, "MULTI"); err != nil {
			db.Close()
			return err
		}
	}
	c.db = db
	return nil
}

// logIn connects with a password, which is kept if it is right.
func (c *connection) logIn(ctx context.Context, password string) error {
	old := c.dialer.Password
	c.dialer.Password = password
	err := c.connect(ctx)
	if err != nil {
		c.dialer.Password = old
	}
	return err
}

func (c *connection) close() {
	if c.db != nil {
		c.db.Close()
	}
	c.db, c.spoiled = nil, c.watching || c.queueing
}

// skip notes that a command was not sent.
func (c *connection) skip() { c.spoiled = c.spoiled || c.queueing }

// call takes the command's name in upper case.
func (c *connection) call(ctx context.Context, name string, args ...any) (codec.Object, error) {
	if name == "EXEC" && c.queueing && c.spoiled {
		_, _ = c.call(ctx, "DISCARD") // if that fails, the connection has taken the queue with it
		return nil, errSpoiled
	}
	result, err := c.send(ctx, name, args)
	c.follow(name, args, err)
	return result, err
}

// follow notes what a command has done to the transaction. One that begins it counts even
// if it failed, since the commands after it were typed as part of a transaction.
func (c *connection) follow(name string, args []any, err error) {
	switch {
	case name == "RESET", c.queueing && (name == "EXEC" || name == "DISCARD"), !c.queueing && name == "UNWATCH":
		c.watching, c.queueing, c.spoiled = false, false, false
	case len(args) == 0 && name == "MULTI":
		c.queueing = true
		c.spoiled = c.spoiled || c.db == nil
	case len(args) > 0 && name == "WATCH" && !c.queueing:
		c.watching = true
		c.spoiled = c.spoiled || err != nil
	}
}

// send dials if there is no connection, or if the command finds it lost before it is sent.
func (c *connection) send(ctx context.Context, name string, args []any) (codec.Object, error) {
	if c.db != nil {
		result, err := c.exchange(ctx, name, args)
		lostBeforehand := c.db == nil && ctx.Err() == nil && errors.Is(err, client.ErrNotApplied)
		if !lostBeforehand {
			return result, err
		}
		if name == "EXEC" && c.queueing {
			return nil, errSpoiled
		}
	}
	if err := c.connect(ctx); err != nil {
		if errors.Is(err, client.ErrAuth) {
			return nil, fmt.Errorf("%w (send AUTH PASSWORD, or set CRABDB_PASSWORD)", err)
		}
		return nil, err
	}
	return c.exchange(ctx, name, args)
}

// exchange gives up the connection if the server does not answer, or if it has forgotten
// the password, as after RESET.
func (c *connection) exchange(ctx context.Context, name string, args []any) (codec.Object, error) {
	result, err := c.db.Call(ctx, name, args...)
	_, answered := errors.AsType[client.ServerError](err)
	signedOut := errors.Is(err, client.ErrAuth) && name != "AUTH" && name != "HELLO"
	if err != nil && !answered || signedOut {
		c.close()
	}
	return result, err
}
