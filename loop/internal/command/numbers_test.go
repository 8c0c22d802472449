package command

import (
	"strings"
	"testing"
)

func TestCountersStoreAnIntAndNeverWrap(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			DECR a -> -1
			SET a 10 EX 10
			INCR a -> 11
			INCRBY a 0 -> 11
			DECRBY a -9 -> 20
			INCRBY a 9223372036854775807 -> -ERR increment or decrement would overflow
			DECRBY a -9223372036854775808 -> -ERR decrement would overflow
			INCRBY a +1 -> -ERR value is not an integer
			TTL a -> 10
			INCRBY b -9223372036854775808 -> -9223372036854775808
			DECR b -> -ERR increment or decrement would overflow`)
		if c.stored("a") != `20` {
			t.Errorf("the counter is stored as %s", c.stored("a"))
		}
		for _, json := range []string{`""`, `" 1"`, `"01"`, `"-0"`, `"9223372036854775808"`, `2.0`, `true`, `null`} {
			c.put("a", json)
			c.expect("-ERR value is not an integer", "INCR", "a")
		}
	})
}

func TestIncrbyfloatAddsDecimalsAndRoundsOnce(t *testing.T) {
	r := newRig(t)
	overRESP, overCall := r.connect(RESP2), r.connect(Native)
	for _, test := range []struct{ json, delta, sum string }{
		{`"10.50"`, "0.1", "10.6"},
		{`0.1`, "0.2", "0.3"},
		{`"5.0e3"`, "2.0e2", "5200"},
		{`0.1`, ".9", "1"},
		{`1`, "1e-30", "1"},
		{`1.5`, "-1.5", "0"},
		{`9007199254740992`, "1", "9007199254740993"},
		{`9223372036854775807`, "1", "9223372036854776000.0"},
		{`2.5`, "1e-999999999", "2.5"},
	} {
		r.put("a", test.json)
		overRESP.expect(`"`+test.sum+`"`, "INCRBYFLOAT", "a", test.delta)
		overCall.expect(test.sum, "GET", "a")
	}
	overCall.expect("0.25", "INCRBYFLOAT", "new", fromJSON(t, `0.25`))

	r.put("a", `1e308`)
	for _, delta := range []string{"1e308", "inf"} {
		overRESP.expect("-ERR increment would produce NaN or Infinity", "INCRBYFLOAT", "a", delta)
	}
	for _, delta := range []string{"", " 1", "nan", "1/2", "1e999999999", "0." + strings.Repeat("1", 1000)} {
		overRESP.expect("-ERR value is not a valid float", "INCRBYFLOAT", "a", delta)
	}
}
