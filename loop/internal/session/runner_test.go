package session

import (
	"strings"
	"testing"
	"time"

	"crabdb/internal/resptest"
)

func TestAQuickRunnerStopsAtASlowRequestAndServesTheOthers(t *testing.T) {
	r := newRig(t, "", "")
	first, second := r.connect("INCR a\r\nKEYS a\r\nINCR a\r\n"), r.connect("GET a\r\n")
	if n := r.run(r.quick, &first.Session, &second.Session); n != 2 || !first.Slow() || second.Slow() {
		t.Fatalf("%d requests ran, and the sessions are slow: %t, %t", n, first.Slow(), second.Slow())
	}
	if n := r.run(r.quick, &first.Session); n != 0 {
		t.Fatalf("a quick runner ran %d requests of a slow session", n)
	}
	r.serve(first, second)
	expectReceived(t, first, ":1\r\n*1\r\n$1\r\na\r\n:2\r\n")
	expectReceived(t, second, "$1\r\n1\r\n")
}

func TestATurnIsBoundedInInputAndInOutput(t *testing.T) {
	r, value := newRig(t, "", ""), strings.Repeat("v", 50<<10)
	r.serve(r.connect(string(resptest.Request("SET", "a", value))))
	for _, runner := range []*Runner{r.quick, r.slow} {
		reader, talker := r.connect(strings.Repeat("GET a\n", 1000)), r.connect(strings.Repeat("\n", 4*chunkSize))
		r.run(runner, &reader.Session, &talker.Session)
		if out := len(reader.Output()); out > turnOutput+len(value)+20 || talker.In.Len() < 3*chunkSize {
			t.Errorf("one turn gave %d bytes, and left %d of input", out, talker.In.Len())
		}
	}
}

func TestASessionWhoseStageTakesLongMovesToAWorkerUnlessItIsAStranger(t *testing.T) {
	r, longAgo := newRig(t, "", "secret"), time.Now().Add(-time.Second)
	p := r.connect("CLIENT SETNAME early\r\nAUTH secret\r\n" + strings.Repeat("\n", 2*handshakeInput))
	r.quick.Run([]*Session{&p.Session}, longAgo)
	if p.Police(1 << 20); p.dropped || !p.Authenticated() {
		t.Fatal("a client was stopped short of its password")
	}
	r.serve(p)

	p.In.Write([]byte(strings.Repeat("PING\n", 2*stageSize)))
	if _, n := r.quick.Run([]*Session{&p.Session}, longAgo); n != stageSize || !p.Slow() {
		t.Errorf("%d requests ran, and the session is slow: %t", n, p.Slow())
	}
}

func TestAWrongPasswordEndsTheTurn(t *testing.T) {
	r := newRig(t, "", "secret")
	p := r.connect("AUTH a\r\nAUTH secret\r\n")
	if n := r.run(r.quick, &p.Session); n != 1 || p.Penalty == 0 || p.Authenticated() {
		t.Errorf("%d requests ran, with a penalty of %v", n, p.Penalty)
	}
}

func TestPoliceDropsOnlyAClientPastItsLimit(t *testing.T) {
	for _, c := range []struct {
		password string
		waiting  int
		want     bool
	}{{"", 100_000, false}, {"", 100_001, true}, {"secret", 16 << 10, false}, {"secret", 16<<10 + 1, true}} {
		p := newRig(t, "", c.password).connect(strings.Repeat("x", c.waiting))
		if p.Police(100_000); p.dropped != c.want {
			t.Errorf("with the password %q and %d bytes waiting, dropped is %t", c.password, c.waiting, p.dropped)
		}
	}
}

func TestASessionHoldsOnlyWhatIsUnfinished(t *testing.T) {
	r, large := newRig(t, "", ""), string(resptest.Request("ECHO", strings.Repeat("v", 900<<10)))
	p := r.connect(large + "PI")
	if r.serve(p); p.Held() > 2<<10 {
		t.Errorf("two bytes of input hold %d", p.Held())
	}
	p.In.Write([]byte("NG\r\n"))
	if r.serve(p); p.Held() != 0 || !strings.HasSuffix(string(p.received), "v\r\n+PONG\r\n") {
		t.Errorf("an idle session holds %d bytes", p.Held())
	}
}
