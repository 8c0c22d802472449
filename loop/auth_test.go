package loop_test

import (
	"strings"
	"testing"
	"time"
)

func TestEveryDoorAsksForThePassword(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, withPassword(t)...)
		owner := s.dial().gives(call("AUTH", text(password)), text("OK")).gives(set("a", text("private")), null)

		native := s.dial()
		for _, request := range []string{get("a"), resolve("a", 1), set("a", null), del("a")} {
			native.gives(request, bareError)
		}
		mentions(t, native.ask(call("GET", text("a"))), "\xffNOAUTH ")
		mentions(t, native.ask(call("AUTH", text(password+"x"))), "\xffWRONGPASS ")
		native.gives(get("a"), bareError).send(closeFrame).expectEnd()

		p := s.dial()
		for _, request := range []string{"GET a\r\n", array("FLUSHALL"), "PING\r\n", "HELLO 3\r\n", "MULTI\r\n", "NOSUCH\r\n"} {
			mentions(t, p.send(request).reply().String(), "-NOAUTH ")
		}
		owner.gives(get("a"), text("private"))

		for _, opening := range [][]string{{"AUTH", password}, {"AUTH", "default", password}, {"HELLO", "2", "AUTH", "default", password}} {
			if reply := p.do(opening...); reply.Type == '-' {
				t.Errorf("%q: %s", opening, reply)
			}
			p.send("GET a\r\nRESET\r\nGET a\r\n").expect("$7\r\nprivate\r\n+RESET\r\n-NOAUTH Authentication required.\r\n")
		}
		for _, opening := range [][]string{{"AUTH", ""}, {"AUTH", "root", password}, {"HELLO", "3", "AUTH", "default", password[1:]}} {
			mentions(t, p.do(opening...).String(), "-WRONGPASS ")
			mentions(t, p.do("GET", "a").String(), "-NOAUTH ")
		}
	})
}

func TestWrongPasswordsAreAnsweredEverMoreSlowlyEvenWhenPipelined(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, withPassword(t)...)
		p, began := s.dial(), time.Now()
		p.send(strings.Repeat("AUTH guess\r\n", 4), "AUTH "+password+"\r\n")
		for _, least := range []time.Duration{50, 150, 350, 750} {
			mentions(t, p.reply().String(), "-WRONGPASS ")
			if took := time.Since(began); took < least*time.Millisecond {
				t.Errorf("a failure was answered after %v, want at least %d ms", took, least)
			}
		}
		p.expect("+OK\r\n").ping()
	})
}

func TestThePasswordShowsNowhere(t *testing.T) {
	t.Parallel()
	s := auto.start(t, withPassword(t, "--log-level", "debug")...)
	attempts := [][]string{
		{password}, {"AUHT", password}, {"AUTH", password, password}, {"AUTH", "a", "b", password}, {"HELLO", password},
		{"HELLO", "3", password}, {"HELLO", "3", "AUTH", password}, {"CONFIG", "SET", "requirepass", password},
	}
	p := s.dial()
	for _, words := range attempts {
		p.do(words...)
	}
	p.send("AUTH " + password + "\r\n").expect("+OK\r\n")
	for _, words := range append(attempts, []string{"MULTI"}, []string{"AUTH", password}, []string{"DISCARD"}) {
		p.do(words...)
	}
	s.dial().send("AUTH \"" + password + "\r\n").expectDrop()
	p.do("AUTH", strings.Repeat(password, 3<<20)) // hashing this much is slow

	shown := map[string]string{}
	for _, request := range []string{"CONFIG GET *", "CONFIG GET requirepass", "SLOWLOG GET -1", "INFO everything", "CLIENT LIST"} {
		shown[request] = p.do(strings.Fields(request)...).String()
	}
	s.Stop()
	shown["the log"] = s.Log()
	mentions(t, s.Log(), "authentication failed", "refused a request")
	mentions(t, shown["SLOWLOG GET -1"], "AUTH")
	mentions(t, shown["CONFIG GET *"], "maxclients")
	for where, text := range shown {
		if at := strings.Index(text, password); at >= 0 {
			t.Errorf("%s shows the password: %.300s", where, text[max(at-150, 0):])
		}
	}
}

func TestAStrangerMaySendOnlyAFewKilobytes(t *testing.T) {
	const tooLarge = "NOAUTH Authentication required before a request this large."
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, withPassword(t)...)
		s.dial().send("*2\r\n$4\r\nAUTH\r\n$5000\r\n").expect("-" + tooLarge + "\r\n").expectEnd()
		s.dial().send(strings.Repeat("x", 5000)).expect("-" + tooLarge + "\r\n").expectEnd()
		s.dial().send(u64(5000), "\x01").expect(frame(bareError)).expectEnd()
		s.dial().send(u64(5000), "\x03").expect(frame("\xff" + tooLarge)).expectEnd()

		flood := s.dial()
		flood.sendAside(strings.Repeat("PING\r\n", 4<<20))
		s.await(dropped("unauthenticated"), 1)
		if got := s.metric("crabdb_received_bytes_total"); got >= 24<<20 {
			t.Errorf("the server read all %d bytes", got)
		}
	})
}

func TestAClientMayPipelineAnyAmountBehindItsPassword(t *testing.T) {
	value := strings.Repeat("v", 1<<20)
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, withPassword(t)...)
		requests := array("CLIENT", "SETNAME", "early") + array("AUTH", password) + array("SET", "a", value) + array("STRLEN", "a")
		for cut := 1; cut < 80; cut += 7 {
			s.dial().send(requests[:cut]).send(requests[cut:]).expect("-NOAUTH Authentication required.\r\n+OK\r\n+OK\r\n:1048576\r\n")
		}
	})
}

func TestAStrangerGetsOnlyAFewSecondsHoweverMuchItTalks(t *testing.T) {
	t.Parallel()
	s := overTLS.start(t, withPassword(t)...)
	began := time.Now()
	owner := s.dial().send("AUTH " + password + "\r\n").expect("+OK\r\n")
	strangers := []*peer{dial(t, s.Addr, nil), dial(t, s.addr, nil), dial(t, s.Addr, nil), s.dial()}
	for _, talker := range strangers[2:] {
		go func() {
			for err := error(nil); err == nil; time.Sleep(100 * time.Millisecond) {
				_, err = talker.Write([]byte("RESET\r\n"))
			}
		}()
	}
	for _, p := range strangers {
		p.expectDrop()
	}
	if took := time.Since(began); took < 5*time.Second {
		t.Errorf("they had only %v", took)
	}
	owner.ping()
}
