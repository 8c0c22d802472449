package session

import (
	"testing"

	"github.com/valyala/bytebufferpool"
)

func TestAWaitingClientIsNotChargedForBuffersThatGrewForAnother(t *testing.T) {
	roomy := func() *bytebufferpool.ByteBuffer {
		return &bytebufferpool.ByteBuffer{B: make([]byte, 0, largestPooled)}
	}
	r := newRig(t, "", "")
	p := r.connect("")
	p.out = roomy()
	p.In.push(roomy())
	p.In.Write([]byte("PING\r\n"))
	r.run(r.quick, &p.Session)
	p.Sent(1)
	p.In.push(roomy())
	p.In.Write([]byte("PI"))

	p.Trim()
	if held := p.Held(); held > 1<<10 || string(p.Output()) != "PONG\r\n" {
		t.Fatalf("it holds %d bytes, and has %q left to send", held, p.Output())
	}
	p.In.Write([]byte("NG\r\n"))
	if r.run(r.quick, &p.Session); string(p.Output()) != "PONG\r\n+PONG\r\n" {
		t.Errorf("it then has %q to send", p.Output())
	}
}
