package command

import (
	"crypto/sha256"
	"crypto/subtle"
	"sync"
	"time"
)

func init() {
	register(groupConnection, &command{
		name: "auth", arity: -2, flags: handshake | noTransaction | secret | local, run: auth,
		syntax: "[default] password", summary: "Authenticates the connection.",
	})
}

const (
	errWrongPassword = replyError("WRONGPASS invalid username-password pair or user is disabled.")
	errNoPassword    = replyError("ERR AUTH <password> called without any password configured for the default user. Are you sure your configuration is correct?")
)

// The penalty for a wrong password doubles with each one on the connection. It also
// grows with the failures on all connections, which would otherwise start afresh each time.
const (
	leastPenalty = 50 * time.Millisecond
	mostPenalty  = 2 * time.Second
	// forgiveness is the quiet time after which failures on other connections no longer count.
	forgiveness = 10 * time.Second
)

// gate checks passwords.
type gate struct {
	required bool
	digest   [sha256.Size]byte // compared in place of the password, so that its length does not show

	mu       sync.Mutex
	failures int
	failedAt time.Time
}

func (g *gate) setPassword(password string) {
	g.required, g.digest = password != "", sha256.Sum256([]byte(password))
}

func (g *gate) opensTo(password []byte) bool {
	digest := sha256.Sum256(password)
	return !g.required || subtle.ConstantTimeCompare(digest[:], g.digest[:]) == 1
}

// delay returns how long every answer to a password waits, for the recent failures on
// all connections. A right one waits too, or a guesser would not stay for the answer.
func (g *gate) delay(failed bool) time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.failedAt) > forgiveness {
		g.failures = 0
	}
	if failed {
		g.failures, g.failedAt = min(g.failures+1, 1000), time.Now()
	}
	return min(leastPenalty*time.Duration(g.failures/4), mostPenalty)
}

func auth(c *call) error {
	switch {
	case c.count() > 3:
		return errSyntax
	case c.count() == 2 && !c.server.gate.required:
		return errNoPassword
	}
	user := []byte("default")
	if c.count() == 3 {
		user = c.word(1)
	}
	c.replyOK()
	return c.authenticate(user, c.word(c.count()-1))
}

// authenticate checks a password. There is one user, default.
func (c *call) authenticate(user, password []byte) error {
	client := c.client
	if c.server.gate.opensTo(password) && string(user) == "default" {
		client.SetAuthenticated(true)
		client.Penalty = c.server.gate.delay(false)
		return nil
	}
	client.Penalty = min(max(leastPenalty<<client.failures, c.server.gate.delay(true)), mostPenalty)
	client.failures = min(client.failures+1, 16)
	remote, _ := client.Peer.Addrs()
	c.server.Log.Warn("authentication failed", "client", remote.String())
	return errWrongPassword
}
