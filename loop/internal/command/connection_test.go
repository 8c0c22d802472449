package command

import (
	"strings"
	"testing"

	"crabdb/codec"
	"crabdb/storage"
)

func withPassword(config *Config, _ *storage.Options) { config.Password = "sesame" }

func TestPingEchoSelectAndQuit(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			ping -> "PONG"
			PING "a\r\nb" -> "a\r\nb"
			PING a b -> -ERR wrong number of arguments for 'ping'
			ECHO "\xff" -> {"_bytes":"/w=="}
			SELECT 0
			SELECT 6 -> -ERR DB index is out of range
			SELECT zero -> -ERR value is not an integer`)
		if c.client.Closing {
			t.Error("the connection is closing before QUIT")
		}
		c.script("MULTI\nQUIT")
		if !c.client.Closing {
			t.Error("QUIT left the connection open")
		}
	})
}

func TestHelloSwitchesBetweenRESP2AndRESP3(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.script(`
		HELLO -> ["server","crabdb","version","7.0.0","proto",2,"id",1,"mode","standalone","role","master","modules",[]]
		HELLO 3 SETNAME me -> {"server":"crabdb","version":"7.0.0","proto":3,"id":1,"mode":"standalone","role":"master","modules":[]}
		HELLO 4 -> -NOPROTO
		HELLO two -> -ERR Protocol version
		HELLO 2 SETNAME you AUTH default -> -ERR Syntax error in HELLO option
		HELLO 2 SETNAME "a b" -> -ERR Client names cannot contain
		CLIENT GETNAME -> "me"`)
	if got := string(c.raw("GET", "a")); got != "_\r\n" {
		t.Errorf("after HELLO 3 and refused ones, nil is %q", got)
	}
	c.do("HELLO", 2)
	if got := string(c.raw("GET", "a")); got != "$-1\r\n" {
		t.Errorf("after HELLO 2, nil is %q", got)
	}
}

func TestANativeConnectionStaysNative(t *testing.T) {
	c := newRig(t).connect(Native)
	for _, words := range [][]any{{"HELLO", 3}, {"HELLO", codec.Object(codec.AppendInt(nil, 2))}, {"RESET"}} {
		if reply := c.do(words...); c.client.Protocol != Native || reply[0] == '-' {
			t.Errorf("%s gave %s, and left protocol %d", words, reply, c.client.Protocol)
		}
	}
	c.expect(`[1,true]`, "ECHO", fromJSON(t, `[1,true]`))
}

func TestResetForgetsAllAboutTheConnection(t *testing.T) {
	c := newRig(t, withPassword).connect(RESP2)
	c.do("HELLO", 3, "AUTH", "default", "sesame", "SETNAME", "me")
	c.script(`
		WATCH a
		SET a 1
		MULTI
		SET a 2 -> "QUEUED"
		RESET -> "RESET"
		GET a -> -NOAUTH
		AUTH sesame
		CLIENT GETNAME -> null
		MULTI
		GET a -> "QUEUED"
		EXEC -> ["1"]`)
	if c.client.Protocol != RESP2 {
		t.Errorf("the protocol is still %d", c.client.Protocol)
	}
}

func TestOnlyTheRightPasswordAuthenticates(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			HELLO 3 SETNAME me -> -NOAUTH HELLO must
			AUTH sesam -> -WRONGPASS`)
		first := c.client.Penalty
		c.script(`
			AUTH admin sesame -> -WRONGPASS
			HELLO 3 AUTH default Sesame SETNAME me -> -WRONGPASS
			AUTH a b c -> -ERR syntax
			PING -> -NOAUTH`)
		if first <= 0 || c.client.Penalty <= first {
			t.Errorf("the penalty went from %v to %v", first, c.client.Penalty)
		}
		c.script(`
			AUTH default sesame
			CLIENT GETNAME -> null`)
		if reply := c.do("HELLO", 3, "sesame"); !strings.HasPrefix(reply, "-ERR") || strings.Contains(reply, "sesame") {
			t.Errorf("a misplaced password gave %s", reply)
		}
	}, withPassword)
}

func TestWithoutAPasswordAuthSaysSo(t *testing.T) {
	newRig(t).connect(RESP2).script(`
		AUTH sesame -> -ERR AUTH <password> called without any password configured
		AUTH default anything
		RESET -> "RESET"
		PING -> "PONG"`)
}
