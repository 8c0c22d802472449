package command

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// These are Redis's defaults.
const (
	slowThreshold = 10 * time.Millisecond
	slowEntries   = 128
	slowWords     = 32
	slowWordBytes = 128
)

func init() {
	register(groupServer, &command{name: "slowlog", arity: -2, summary: "The latest 128 commands that ran for 10 ms or more.", subcommands: []*command{
		{name: "slowlog|get", arity: -2, flags: local, run: getSlowLog,
			syntax: "[count]", summary: "Returns the newest entries: 10 of them, or all for -1."},
		{name: "slowlog|len", arity: 2, flags: local, run: countSlowLog, summary: "Returns the number of entries."},
		{name: "slowlog|reset", arity: 2, flags: local, run: resetSlowLog, summary: "Drops all entries."},
	}})
}

type slowLog struct {
	mu      sync.Mutex
	entries []slowEntry // newest first; replaced, never changed
	nextID  int64
}

type slowEntry struct {
	id         int64
	began      time.Time
	took       time.Duration
	words      []string
	addr, name string
}

func (l *slowLog) add(c *call, began time.Time, took time.Duration) {
	remote, _ := c.client.Peer.Addrs()
	entry := slowEntry{began: began, took: took, words: c.abridged(), addr: remote.String(), name: c.client.Labels().Name}
	l.mu.Lock()
	defer l.mu.Unlock()
	entry.id, l.nextID = l.nextID, l.nextID+1
	l.entries = slices.Concat([]slowEntry{entry}, l.entries[:min(len(l.entries), slowEntries-1)])
}

// abridged returns the start of the request's words, without any secret.
func (c *call) abridged() (words []string) {
	switch {
	case c.command.is(secret):
		return []string{c.command.title(), "(redacted)"}
	case c.form == opcodeWords:
		return []string{c.command.title(), abridge(c.word(1))}
	}
	for i := range c.count() {
		if i == slowWords-1 && c.count() > slowWords {
			return append(words, fmt.Sprintf("... (%d more arguments)", c.count()-i))
		}
		words = append(words, abridge(c.word(i)))
	}
	return words
}

func abridge(word []byte) string {
	if len(word) <= slowWordBytes {
		return string(word)
	}
	return fmt.Sprintf("%s... (%d more bytes)", word[:slowWordBytes], len(word)-slowWordBytes)
}

func (l *slowLog) all() []slowEntry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.entries
}

func getSlowLog(c *call) (err error) {
	n := int64(10)
	if c.count() > 3 {
		return errArity(c.command)
	}
	if c.count() == 3 {
		if n, err = c.integer(2); err != nil || n < -1 {
			return errorf("count should be greater than or equal to -1")
		}
	}
	entries := c.server.slowLog.all()
	if n >= 0 {
		entries = entries[:min(int64(len(entries)), n)]
	}
	c.replyArray(len(entries))
	for _, e := range entries {
		c.replyArray(6)
		c.replyInt(e.id)
		c.replyInt(e.began.Unix())
		c.replyInt(e.took.Microseconds())
		c.replyArray(len(e.words))
		for _, word := range e.words {
			c.replyString(word)
		}
		c.replyString(e.addr)
		c.replyString(e.name)
	}
	return nil
}

func countSlowLog(c *call) error {
	c.replyInt(int64(len(c.server.slowLog.all())))
	return nil
}

func resetSlowLog(c *call) error {
	l := &c.server.slowLog
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = nil
	c.replyOK()
	return nil
}
