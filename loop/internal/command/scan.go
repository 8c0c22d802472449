package command

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"crabdb/codec"
	"crabdb/loop/internal/glob"
	"crabdb/storage"
)

// These commands have no transaction of their own. They copy keys out a chunk at
// a time and match them with no lock held, so nobody waits for a large store or a
// costly pattern.
func init() {
	register(groupKeys,
		&command{name: "scan", arity: -2, flags: slow, run: scanKeys,
			syntax:  "cursor [MATCH pattern] [COUNT n] [TYPE type]",
			summary: "Returns the next cursor and some keys. From 0 back to 0, a key that exists throughout comes exactly once."},
		&command{name: "keys", arity: 2, flags: slow, run: listKeys,
			syntax: "pattern", summary: "Returns the keys that match, as a whole SCAN would. Other clients go on meanwhile."},
		&command{name: "randomkey", arity: 1, flags: slow, run: randomKey,
			summary: "Returns some key, or nil if there is none."},
	)
}

// chunkKeys is how many keys are read under one hold of the locks: some tens of microseconds' worth.
const chunkKeys = 512

// keyChunk is a copy of some keys.
type keyChunk struct {
	names []byte // end to end
	keys  []scannedKey
	next  uint64 // the cursor after them
}

type scannedKey struct {
	name []byte
	kind codec.Kind
}

func (c *call) readChunk(chunk *keyChunk, cursor uint64, count int) error {
	return c.view(func() error {
		chunk.names, chunk.keys = chunk.names[:0], chunk.keys[:0]
		chunk.next = c.tx.Scan(cursor, count, func(key []byte, info storage.Info) {
			chunk.names = append(chunk.names, key...)
			chunk.keys = append(chunk.keys, scannedKey{chunk.names[len(chunk.names)-len(key):], info.Kind})
		})
		return nil
	})
}

// keySearch says which keys to look at, and which of those to return.
type keySearch struct {
	cursor  uint64
	count   int64
	pattern []byte
	ofType  int // the word that names a type, or 0
}

// replyKeys replies with an array of the keys found, and returns the cursor to go on from.
func (c *call) replyKeys(s keySearch) (next uint64, err error) {
	if len(s.pattern) > codec.MaxKey {
		return 0, errorf("a pattern is longer than 65,535 bytes")
	}
	var chunk keyChunk
	start, found := len(c.out), 0
	for {
		if err := c.readChunk(&chunk, s.cursor, int(min(s.count, chunkKeys))); err != nil {
			return 0, err
		}
		for _, key := range chunk.keys {
			if (s.ofType == 0 || c.says(s.ofType, redisType(key.kind))) && glob.Match(s.pattern, key.name) {
				c.replyBytes(key.name)
				found++
			}
		}
		s.cursor, s.count = chunk.next, s.count-chunkKeys
		if s.cursor == 0 || s.count <= 0 || c.overflowed() {
			break
		}
	}
	c.insertArray(start, found)
	return s.cursor, nil
}

func listKeys(c *call) error {
	_, err := c.replyKeys(keySearch{count: math.MaxInt64, pattern: c.word(1)})
	return err
}

func (c *call) parseKeySearch() (s keySearch, err error) {
	s.count, s.pattern = 10, []byte("*")
	if s.cursor, err = strconv.ParseUint(string(c.word(1)), 10, 64); err != nil {
		return s, errorf("invalid cursor")
	}
	for i := 2; i < c.count() && err == nil; i += 2 {
		switch more := i+1 < c.count(); {
		case more && c.says(i, "match"):
			s.pattern = c.word(i + 1)
		case more && c.says(i, "type"):
			s.ofType = i + 1
		case more && c.says(i, "count"):
			if s.count, err = c.integer(i + 1); err == nil && s.count < 1 {
				err = errSyntax
			}
		default:
			err = errSyntax
		}
	}
	return s, err
}

func scanKeys(c *call) error {
	s, err := c.parseKeySearch()
	if err != nil {
		return err
	}
	c.replyArray(2)
	start := len(c.out)
	next, err := c.replyKeys(s)
	cursor := reply{protocol: c.protocol}
	cursor.replyString(strconv.FormatUint(next, 10))
	c.out = slices.Insert(c.out, start, cursor.out...)
	return err
}

// randomKey chooses among the keys that follow a random place, going round at the
// end. Taking just the first would favour those that follow a wide gap.
func randomKey(c *call) error {
	const enough = 16
	var chunk keyChunk
	var chosen []byte
	var seen int
	for _, cursor := range []uint64{storage.RandomCursor(), 0} {
		for seen < enough {
			if err := c.readChunk(&chunk, cursor, enough); err != nil {
				return err
			}
			for _, key := range chunk.keys {
				seen++
				if rand.IntN(seen) == 0 {
					chosen = append(chosen[:0], key.name...)
				}
			}
			if chunk.next == 0 {
				break
			}
			cursor = chunk.next
		}
	}
	if seen == 0 {
		c.replyNull()
	} else {
		c.replyBytes(chosen)
	}
	return nil
}
