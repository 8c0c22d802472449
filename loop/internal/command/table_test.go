package command

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

// namesOf returns the words that call a command.
func namesOf(cmd *command) (words []any) {
	for name := range strings.SplitSeq(cmd.name, "|") {
		words = append(words, name)
	}
	return words
}

// shortestRequest returns a request with the fewest words that a command takes.
func shortestRequest(cmd *command) []any {
	words := namesOf(cmd)
	for !cmd.accepts(len(words)) {
		words = append(words, "1")
	}
	return words
}

// contents spells all that the store holds, a value by its start and its checksum.
func (r *rig) contents() string {
	var lines []string
	for item, err := range r.Store.Scan(nil) {
		lines = append(lines, fmt.Sprintf("%q %.64x %x %d %v", item.Key, []byte(item.Value), crc32.ChecksumIEEE(item.Value), item.Deadline, err))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func TestNothingButTheHandshakeRunsBeforeAuthentication(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.put("1", `"private"`)
		before := c.contents()
		var admitted []string
		for name, cmd := range byName {
			if c.do(shortestRequest(cmd)...) != "-"+string(errNoAuth) {
				admitted = append(admitted, name)
			}
		}
		slices.Sort(admitted)
		if !slices.Equal(admitted, []string{"auth", "hello", "quit", "reset"}) {
			t.Errorf("these run without a password: %q", admitted)
		}
		c.script("NOTHING -> -NOAUTH")
		for op := range opcodes {
			if c.client.Protocol == Native && c.show(c.frame(codec.Request{Op: codec.Op(op), Key: []byte("1"), Value: fromJSON(t, `2`)})) != "-" {
				t.Errorf("opcode %d runs without a password", op)
			}
		}
		if c.contents() != before || c.client.Authenticated() {
			t.Errorf("the store holds %s; authenticated: %t", c.contents(), c.client.Authenticated())
		}
	}, withPassword)
}

func TestWhatCanTakeLongLeavesTheLoop(t *testing.T) {
	const tries = 10
	c := newRig(t).connect(RESP2)
	c.put("large", `"`+strings.Repeat("x", 1<<20)+`"`)
	for line, leaves := range map[string]bool{
		"KEYS *": true, "SCAN 0": true, "CLIENT LIST": true, "COMPACT": true, "COMMAND DOCS": true,
		"GET large": true, "COPY large other REPLACE": true, "APPEND large x": true, "EXPIRE large 10": true,
		"PING": false, "INCR n": false, "MSET a 1 b 2": false, "EXISTS large": false, "TTL large": false,
	} {
		var words []any
		for word := range strings.FieldsSeq(line) {
			words = append(words, word)
		}
		c.handedOver = 0
		for range tries { // any command leaves if it meets the sweep at a lock
			c.raw(words...)
		}
		if leaves != (c.handedOver == tries) {
			t.Errorf("%s left the loop %d times in %d", line, c.handedOver, tries)
		}
	}
	c.handedOver = 0
	c.script("FLUSHALL")
	if c.handedOver == 0 {
		t.Error("FLUSHALL ran on the loop")
	}
}

func TestAnUnknownCommandIsNamedInOneReply(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			"LP\r\n+OK" "a\r\nb" -> -ERR unknown command 'LP  +OK', with args beginning with: 'a  b'
			client|id -> -ERR unknown command 'client|id'
			"" -> -ERR unknown command ''`)
		c.expect("-ERR unknown command 'xxx", strings.Repeat("x", 100_000))
	})
}

var keywordForm, errorForm = regexp.MustCompile(`[A-Z][A-Z-]+`), regexp.MustCompile(`^-[A-Z]`)

var oddWords = []string{
	"", "0", "1", "2", "-1", "10", "1.5", "70000", "1800000005", "9223372036854775807", "-9223372036854775808", "1e308", "ttl=5",
	"*", "[", "\xff\r\n", "$", "$.n", "$.*", "$[0]", ".n", "n", "null", `"s"`, `[1,[2]]`, `{"n":1}`, `{"_link":"k0"}`,
}

// randomRequest mixes keys, the command's own keywords, and odd words, in about the right number.
func randomRequest(random *rand.Rand, cmd *command) []any {
	words, keywords := namesOf(cmd), keywordForm.FindAllString(cmd.syntax, -1)
	n := len(shortestRequest(cmd))
	if cmd.arity < 0 || random.IntN(10) == 0 {
		n += max(random.IntN(8)-3, -1)
	}
	for len(words) < n {
		odd := oddWords[random.IntN(len(oddWords))]
		typed, err := codec.AppendFromJSON(nil, []byte(odd))
		switch roll := random.IntN(10); {
		case roll == 0, roll < 9 && len(words) == cmd.keys.first:
			words = append(words, fmt.Sprint("k", random.IntN(4)))
		case roll < 4 && keywords != nil:
			words = append(words, keywords[random.IntN(len(keywords))])
		case roll > 7 && err == nil:
			words = append(words, codec.Object(typed))
		default:
			words = append(words, odd)
		}
	}
	return words
}

// Two servers that differ in engine, hash seed and blocking get the same random
// requests. That they stay equal is what lets replicas run a write from its words.
func TestRandomRequestsAreHarmlessAndDeterministic(t *testing.T) {
	names := slices.Sorted(maps.Keys(byName))
	for protocol, name := range protocolNames {
		t.Run(name, func(t *testing.T) {
			c := newRig(t, withDefaultTTL).connect(protocol)
			twin := newRig(t, withDefaultTTL, func(_ *Config, options *storage.Options) { options.Engine = storage.EngineDisk }).connect(protocol)
			twin.onLoop = false
			random := rand.New(rand.NewPCG(7227, uint64(protocol)))
			for range 20 * len(names) {
				cmd := byName[names[random.IntN(len(names))]]
				if !cmd.is(writes) { // a second draw favours writes
					cmd = byName[names[random.IntN(len(names))]]
				}
				words, before := randomRequest(random, cmd), c.contents()
				reply := c.do(words...)
				failed := errorForm.MatchString(reply)
				after := c.contents()
				if (failed || !cmd.is(writes)) && after != before {
					t.Fatalf("%q gave %.200s and changed\n%.500s\nto\n%.500s", words, reply, before, after)
				}
				if cmd.is(writes) {
					if twinReply := twin.do(words...); twinReply != reply || twin.contents() != after {
						t.Fatalf("%q gave %.200s and %.200s, leaving\n%.500s\nand\n%.500s", words, reply, twinReply, after, twin.contents())
					}
				}
				c.client.Release()
				c.client.SetProtocol(protocol)
				c.advance(100 * time.Millisecond)
				twin.advance(100 * time.Millisecond)
			}
		})
	}
}
