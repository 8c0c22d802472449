package loop_test

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

// These spell the native protocol from its description, with no help from package codec.

func unhex(digits string) string {
	b, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
	if err != nil {
		panic(err)
	}
	return string(b)
}

func u16(n int) string { return string(binary.BigEndian.AppendUint16(nil, uint16(n))) }
func u32(n int) string { return string(binary.BigEndian.AppendUint32(nil, uint32(n))) }
func u64(n int) string { return string(binary.BigEndian.AppendUint64(nil, uint64(n))) }

func frame(body string) string { return u64(len(body)) + body }
func key(name string) string   { return u16(len(name)) + name }

const (
	null       = "\x00"
	bareError  = "\xff"
	closeFrame = "\x00\x00\x00\x00\x00\x00\x00\x01\xff"
)

func integer(n int) string        { return "\x01" + u64(n) }
func list(items ...string) string { return "\x03" + u16(len(items)) + strings.Join(items, "") }
func field(name, o string) string { return "\x04" + u16(1) + key(name) + o }
func link(target string) string   { return "\x05" + key(target) }

func text(s string) string {
	if len(s) > 65535 {
		return "\x82" + u32(len(s)) + s
	}
	return "\x02" + key(s)
}

func get(name string) string { return frame("\x00" + key(name)) }
func resolve(name string, depth byte) string {
	return frame("\x00" + key(name) + string([]byte{1, 1, depth}))
}
func set(name, object string) string { return frame("\x01" + key(name) + object) }
func del(name string) string         { return frame("\x02" + key(name)) }

func call(name string, objects ...string) string {
	return frame("\x03" + list(append([]string{text(name)}, objects...)...))
}

func array(words ...string) string { return string(resptest.Request(words...)) }

// peer is a client's socket. Its methods that return no error fail the test instead.
type peer struct {
	net.Conn
	t  *testing.T
	in *bufio.Reader
}

func (s *server) dial() *peer {
	s.t.Helper()
	return dial(s.t, s.addr, s.tls)
}

// dial leaves any TLS handshake to the first read or write.
func dial(t *testing.T, addr string, config *tls.Config) *peer {
	t.Helper()
	network := "tcp"
	if path, ok := strings.CutPrefix(addr, "unix:"); ok {
		network, addr = "unix", path
	}
	socket, err := net.DialTimeout(network, addr, crabtest.Patience)
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	must(t, socket.SetDeadline(time.Now().Add(3*crabtest.Patience)))
	p := &peer{Conn: socket, t: t}
	if config != nil {
		p.Conn = tls.Client(socket, config)
	}
	p.in = bufio.NewReader(p.Conn)
	return p
}

func (p *peer) send(requests ...string) *peer {
	p.t.Helper()
	_, err := io.WriteString(p, strings.Join(requests, ""))
	must(p.t, err)
	return p
}

func (p *peer) closeWrite() {
	p.t.Helper()
	must(p.t, p.Conn.(interface{ CloseWrite() error }).CloseWrite())
}

// reset closes a TCP connection as a crash of the client would.
func (p *peer) reset() {
	p.t.Helper()
	socket := p.Conn
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	must(p.t, socket.(*net.TCPConn).SetLinger(0))
	must(p.t, socket.Close())
}

// expect reads exactly these bytes.
func (p *peer) expect(replies ...string) *peer {
	p.t.Helper()
	want := strings.Join(replies, "")
	got := make([]byte, 64<<10)
	for at := 0; at < len(want); {
		n, err := p.in.Read(got[:min(len(got), len(want)-at)])
		if err != nil || string(got[:n]) != want[at:at+n] {
			p.t.Fatalf("from byte %d of %d: got %.200q (%v), want %.200q", at, len(want), got[:n], err, want[at:])
		}
		at += n
	}
	return p
}

// expectEnd requires an orderly close, with nothing before it.
func (p *peer) expectEnd() {
	p.t.Helper()
	if rest, err := io.ReadAll(p.in); err != nil || len(rest) > 0 {
		p.t.Fatalf("got %.200q (%v), want the end of the connection", rest, err)
	}
}

// expectDrop requires a close of any kind, after anything.
func (p *peer) expectDrop() {
	p.t.Helper()
	if _, err := io.Copy(io.Discard, p.in); err != nil && !gone(err) {
		p.t.Fatalf("the connection was not closed: %v", err)
	}
}

// readFrame returns the body of a native reply.
func (p *peer) readFrame() (string, error) {
	var length uint64
	if err := binary.Read(p.in, binary.BigEndian, &length); err != nil {
		return "", err
	}
	var body strings.Builder
	_, err := io.CopyN(&body, p.in, int64(length))
	return body.String(), err
}

// ask sends a native request, and returns the body of its reply.
func (p *peer) ask(request string) string {
	p.t.Helper()
	body, err := p.send(request).readFrame()
	must(p.t, err)
	return body
}

// gives requires a native request to get this object.
func (p *peer) gives(request, object string) *peer {
	p.t.Helper()
	if got := p.ask(request); got != object {
		p.t.Fatalf("%.80q gave %.200q, want %.200q", request, got, object)
	}
	return p
}

func (p *peer) reply() resptest.Reply {
	p.t.Helper()
	reply, err := resptest.Read(p.in)
	must(p.t, err)
	return reply
}

// do runs a command over RESP.
func (p *peer) do(words ...string) resptest.Reply {
	p.t.Helper()
	return p.send(array(words...)).reply()
}

// ping requires that the connection is served, over RESP.
func (p *peer) ping() *peer {
	p.t.Helper()
	return p.send("PING\r\n").expect("+PONG\r\n")
}
