package command

import (
	"bufio"
	"bytes"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/codec/resp"
	"crabdb/internal/resptest"
	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/tally"
	"crabdb/storage"
)

// epoch is where a rig's clock starts: 1,800,000,000 in Unix seconds.
var epoch = time.Unix(1_800_000_000, 0)

// rig is a server without sockets: a real store, whose clock moves only when told to.
type rig struct {
	*Server
	t       testing.TB
	elapsed atomic.Int64
}

// setting changes a rig's configuration. Its store is in memory unless one says otherwise.
type setting func(*Config, *storage.Options)

func newRig(t testing.TB, settings ...setting) *rig {
	t.Helper()
	r := &rig{t: t}
	config := Config{Counters: new(tally.Counters), Log: slog.New(slog.DiscardHandler), MaxRequest: 64 << 20, Version: "1.2.3", Port: 7227, Loops: 2}
	options := storage.Options{Engine: storage.EngineMemory, Clock: func() time.Time { return epoch.Add(time.Duration(r.elapsed.Load())) }}
	for _, apply := range settings {
		apply(&config, &options)
	}
	options.MaxValue = config.MaxRequest
	if options.Engine != storage.EngineMemory {
		config.Dir = t.TempDir()
	}
	var err error
	if config.Store, err = storage.Open(config.Dir, options); err != nil {
		t.Fatal(err)
	}
	limits := clients.Limits{Connections: 10_000, Buffers: 1 << 30, Password: config.Password != ""}
	config.Clients = clients.NewRegistry(limits, config.Counters, config.Log)
	r.Server = NewServer(config)
	t.Cleanup(func() {
		if err := r.Store.Close(); err != nil {
			t.Error(err)
		}
		if n := r.Counters.Errors[tally.Internal].Load(); n > 0 {
			t.Errorf("%d requests failed with an internal error", n)
		}
	})
	return r
}

// advance moves the store's clock.
func (r *rig) advance(d time.Duration) { r.elapsed.Add(int64(d)) }

// put stores a value, given as JSON, with no deadline.
func (r *rig) put(key, json string) {
	r.t.Helper()
	if err := r.Store.Set([]byte(key), fromJSON(r.t, json), 0); err != nil {
		r.t.Fatal(err)
	}
}

// stored returns a key's value as JSON, or "" if it has none.
func (r *rig) stored(key string) string {
	value, err := r.Store.Get([]byte(key))
	if err != nil {
		return ""
	}
	return value.String()
}

func fromJSON(t testing.TB, json string) codec.Object {
	t.Helper()
	o, err := codec.AppendFromJSON(nil, []byte(json))
	if err != nil {
		t.Fatalf("%s: %v", json, err)
	}
	return o
}

// conn is a rig's client, for one goroutine.
type conn struct {
	*rig
	client   Client
	executor *Executor
	// onLoop has each request tried first by an executor that must not block.
	onLoop     bool
	handedOver int // the requests which that one declined
	dropped    atomic.Bool
}

func (r *rig) connect(protocol Protocol) *conn {
	c := &conn{rig: r, executor: r.NewExecutor(), onLoop: true}
	if !r.Clients.Admit(&c.client.Client, c) {
		r.t.Fatal("the rig has too many connections")
	}
	c.client.SetProtocol(protocol)
	r.t.Cleanup(c.client.Release)
	return c
}

func (c *conn) Drop() { c.dropped.Store(true) }

func (c *conn) Addrs() (remote, local net.Addr) {
	loopback := net.IPv4(127, 0, 0, 1)
	return &net.TCPAddr{IP: loopback, Port: 50000 + int(c.client.ID)}, &net.TCPAddr{IP: loopback, Port: 7227}
}

var protocolNames = map[Protocol]string{Native: "CALL", RESP2: "RESP2", RESP3: "RESP3"}

// eachDoor runs a test on a fresh rig for each protocol, as the loop would and as a worker would.
func eachDoor(t *testing.T, test func(*testing.T, *conn), settings ...setting) {
	t.Helper()
	overDoors(t, []Protocol{RESP2, RESP3, Native}, test, settings...)
}

// overDoors is eachDoor for some protocols.
func overDoors(t *testing.T, protocols []Protocol, test func(*testing.T, *conn), settings ...setting) {
	t.Helper()
	for _, protocol := range protocols {
		for _, runner := range []string{"loop", "worker"} {
			t.Run(protocolNames[protocol]+"/"+runner, func(t *testing.T) {
				c := newRig(t, settings...).connect(protocol)
				c.onLoop = runner == "loop"
				test(t, c)
			})
		}
	}
}

// raw sends a command and returns its reply's bytes. A word is a codec.Object, which
// RESP cannot carry, or else is printed and sent as a string.
func (c *conn) raw(words ...any) []byte {
	c.t.Helper()
	list, plain := codec.AppendList(nil, len(words)), make([][]byte, len(words))
	for i, word := range words {
		if o, typed := word.(codec.Object); typed {
			list, plain[i] = append(list, o...), []byte(o.String())
		} else {
			plain[i] = fmt.Append([]byte{}, word)
			list = codec.AppendString(list, plain[i])
		}
	}
	if c.client.Protocol == Native {
		return c.frame(codec.Request{Op: codec.OpCall, Value: list})
	}
	var request Request
	c.executor.DecodeWords(&request, plain)
	return c.execute(&request)
}

// frame sends a native request and returns its reply's bytes.
func (c *conn) frame(frame codec.Request) []byte {
	c.t.Helper()
	var request Request
	frame.Key, frame.Value = bytes.Clone(frame.Key), bytes.Clone(frame.Value)
	c.executor.DecodeFrame(&request, &frame, nil)
	return c.execute(&request)
}

func (c *conn) execute(request *Request) []byte {
	c.t.Helper()
	const earlier = "an earlier reply"
	c.executor.SetBlocking(!c.onLoop)
	out, done := c.executor.Execute(&c.client, request, []byte(earlier))
	if !done && c.onLoop {
		c.handedOver++
		c.executor.SetBlocking(true)
		out, done = c.executor.Execute(&c.client, request, out)
	}
	for !done && c.client.Penalty > 0 {
		time.Sleep(c.client.Penalty)
		c.client.Penalty = 0
		out, done = c.executor.Execute(&c.client, request, out)
	}
	for _, word := range request.words {
		clear(word) // as the next read from a socket would
	}
	reply, intact := bytes.CutPrefix(out, []byte(earlier))
	if err := c.executor.Commit().Wait(); err != nil || !done || !intact {
		c.t.Errorf("done: %t; earlier output intact: %t; commit: %v", done, intact, err)
	}
	return reply
}

// do sends a command. It returns the reply as JSON, or an error as a dash and its message.
func (c *conn) do(words ...any) string {
	c.t.Helper()
	return c.show(c.raw(words...))
}

// object sends a command that must not fail, and returns its reply as CALL would give it.
func (c *conn) object(words ...any) codec.Object {
	c.t.Helper()
	return fromJSON(c.t, c.do(words...))
}

// show checks that bytes are exactly one reply, and spells that as do does.
func (c *conn) show(raw []byte) string {
	c.t.Helper()
	if c.client.Protocol != Native {
		in := bufio.NewReaderSize(bytes.NewReader(raw), len(raw))
		reply, err := resptest.Read(in)
		if _, end := in.ReadByte(); err != nil || end == nil {
			c.t.Errorf("%.200q is not one reply: %v", raw, err)
		}
		return reply.String()
	}
	body, size, err := codec.NextFrame(raw, len(raw))
	if err != nil || size != len(raw) {
		c.t.Errorf("%.200q is not one frame: %v", raw, err)
	}
	o, err := codec.ParseReply(body)
	if err == nil {
		return o.String()
	}
	if len(body) == 0 || body[0] != 0xff {
		c.t.Errorf("%.200q holds no object: %v", raw, err)
		return ""
	}
	return "-" + string(body[1:])
}

// expect checks a command's reply, spelled as by do. Of an error, want may be just the start.
func (c *conn) expect(want string, words ...any) {
	c.t.Helper()
	got := c.do(words...)
	isError := strings.HasPrefix(want, "-") && strings.Trim(want, "-0123456789.") != ""
	if got != want && (!isError || !strings.HasPrefix(got, want)) {
		c.t.Errorf("%.100s\n got %.500s\nwant %.500s", words, got, want)
	}
}

// script checks lines of the form `GET a -> "1"`, typed as into nc. Without an arrow, "OK" is due.
func (c *conn) script(lines string) {
	c.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		typed, want, found := strings.Cut(line, " -> ")
		if !found {
			want = `"OK"`
		}
		split, err := resp.SplitLine(nil, []byte(typed))
		if err != nil {
			c.t.Fatalf("%s: %v", typed, err)
		}
		words := make([]any, len(split))
		for i, word := range split {
			words[i] = string(word)
		}
		if len(words) > 0 {
			c.expect(strings.TrimSpace(want), words...)
		}
	}
}
