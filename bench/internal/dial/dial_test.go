package dial

import (
	"crypto/tls"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"crabdb/bench/internal/fake"
	"crabdb/bench/internal/wire"
)

func TestATargetIsParsedIntoItsParts(t *testing.T) {
	tcp := func(url, name, address string, protocol wire.Protocol) Target {
		return Target{URL: url, Name: name, Protocol: protocol, network: "tcp", address: address}
	}
	secured := tcp("rediss://db:6379/3", "eu 1", "db:6379", wire.RESP)
	secured.tlsName, secured.user, secured.database = "db", "reader", "3"
	for text, want := range map[string]Target{
		"crab://db":                    tcp("crab://db:7227", "crab://db:7227", "db:7227", wire.Native),
		"db:1#one":                     tcp("crab://db:1", "one", "db:1", wire.Native),
		"redis://[::1]:2#two":          tcp("redis://[::1]:2", "two", "[::1]:2", wire.RESP),
		"rediss://reader@db/3#eu%201":  secured,
		"unix:a.sock":                  {URL: "unix:a.sock", Name: "unix:a.sock", network: "unix", address: "a.sock"},
		"redis+unix:///run/a.sock#old": {URL: "redis+unix:/run/a.sock", Name: "old", Protocol: wire.RESP, network: "unix", address: "/run/a.sock"},
	} {
		if got, err := ParseTarget(text); err != nil || got != want {
			t.Errorf("%s: got %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestABadTargetIsRefusedWithoutRepeatingIt(t *testing.T) {
	for _, text := range []string{
		"", "secret", "http://secret:1", "crab://", "unix:", "crab://secret:0", "crab://secret:70000", "redis://db/secret",
		"redis://db?password=secret", "redis://:secret@db", "user:secret@db:1", "redis://user:1#secret@db",
	} {
		if _, err := ParseTarget(text); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func connect(t *testing.T, url string, options Options) error {
	t.Helper()
	target, err := ParseTarget(url)
	if err != nil {
		t.Fatal(err)
	}
	if options.ProbeKey = "probe"; options.Timeout == 0 {
		options.Timeout = time.Minute
	}
	d, err := New(t.Context(), target, options)
	if err != nil {
		return err
	}
	socket, err := d.Dial(t.Context())
	if err == nil {
		socket.Close()
	}
	return err
}

func expect(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestAPasswordGoesOnlyWhereItIsWanted(t *testing.T) {
	locked := fake.Start(t, fake.Options{Password: "secret"}).Addr
	open := fake.Start(t, fake.Options{Before: func(r fake.Request) fake.Fault {
		if r.Command == "AUTH" {
			t.Error("the password went to a server that never asked")
		}
		return fake.None
	}}).Addr
	for _, url := range []string{"crab://" + locked, "redis://" + locked, "redis://" + locked + "/2", "redis://user@" + locked} {
		expect(t, connect(t, url, Options{Password: "secret"}), "")
		expect(t, connect(t, url, Options{}), "CRABDB_PASSWORD")
		err := connect(t, url, Options{Password: "guess"})
		if expect(t, err, "refused the password"); err != nil && strings.Contains(err.Error(), "guess") {
			t.Errorf("%v repeats the password", err)
		}
	}
	expect(t, connect(t, "crab://"+open, Options{Password: "secret"}), "")
}

func TestEachEndOfTLSIsChecked(t *testing.T) {
	config := fake.MutualTLS(t)
	addr := fake.Start(t, fake.Options{TLS: config}).Addr
	expect(t, connect(t, "crabs://"+addr, Options{TLS: config}), "")
	expect(t, connect(t, "rediss://"+addr, Options{}), "--tls-ca")
	expect(t, connect(t, "crabs://"+addr, Options{TLS: &tls.Config{RootCAs: config.RootCAs}}), "--tls-cert")
	expect(t, connect(t, "crab://"+addr, Options{}), "check the scheme")

	named := config.Clone()
	named.ServerName = "another"
	expect(t, connect(t, "crabs://"+addr, Options{TLS: named}), "not another")
}

func TestAFailureToConnectNamesItsCause(t *testing.T) {
	misbehaving := func(fault fake.Fault) string {
		return "redis://" + fake.Start(t, fake.Options{Before: func(fake.Request) fake.Fault { return fault }}).Addr
	}
	expect(t, connect(t, "unix:"+filepath.Join(t.TempDir(), "absent"), Options{}), "no such file")
	expect(t, connect(t, misbehaving(fake.Swallow), Options{Timeout: 20 * time.Millisecond}), "no answer within 20ms")
	expect(t, connect(t, misbehaving(fake.HangUp), Options{}), "limit on connections")
	expect(t, connect(t, misbehaving(fake.Garble), Options{}), "check the scheme")
	expect(t, connect(t, misbehaving(fake.Refuse), Options{}), "") // its errors are for the run to count
}

func TestAPlainAnswerToTLSNamesItsCause(t *testing.T) {
	plain := httptest.NewServer(nil)
	defer plain.Close()
	expect(t, connect(t, "crabs://"+plain.Listener.Addr().String(), Options{}), "answered without TLS")
}
