package command

import (
	"strings"
	"testing"

	"crabdb/storage"
)

func TestStringsAreReadAndEditedByTheByte(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			STRLEN a -> 0
			GETRANGE a 0 -1 -> ""
			SETRANGE a 5 "" -> 0
			EXISTS a -> 0
			APPEND a "" -> 0
			EXPIRE a 10 -> 1
			APPEND a hello -> 5
			SETRANGE a 1 E -> 5
			SETRANGE a 7 ! -> 8
			GET a -> "hEllo\u0000\u0000!"
			TTL a -> 10
			GETRANGE a 1 2 -> "El"
			GETRANGE a -1 99 -> "!"
			GETRANGE a -99 -98 -> "h"
			GETRANGE a -98 -99 -> ""
			GETRANGE a 3 2 -> ""
			GETRANGE a -9223372036854775808 0 -> "h"
			GETRANGE a 0 x -> -ERR value is not an integer
			SETRANGE a -1 x -> -ERR offset is out of range
			INCRBY n 12 -> 12
			STRLEN n -> 2
			APPEND n 3 -> 3
			INCR n -> 124`)
	})
}

func TestAnEditedStringIsTextWheneverItIsUTF8(t *testing.T) {
	newRig(t).connect(Native).script(`
		APPEND a "\xc3" -> 1
		GET a -> {"_bytes":"ww=="}
		APPEND a "\xa9" -> 2
		GET a -> "é"
		GETRANGE a 0 0 -> {"_bytes":"ww=="}`)
}

func TestAStringCannotGrowPastTheLimit(t *testing.T) {
	const limit = 1 << 20
	eachDoor(t, func(t *testing.T, c *conn) {
		c.expect("1000001", "SETRANGE", "a", 1_000_000, "x")
		if c.onLoop && c.handedOver != 1 {
			t.Error("the loop built a large string")
		}
		for _, words := range [][]any{{"APPEND", "a", strings.Repeat("x", 50_000)}, {"SETRANGE", "a", limit - 1, "x"}, {"SETRANGE", "a", 1<<63 - 1, "x"}} {
			c.expect("-ERR the value is larger than the limit", words...)
		}
		c.expect("1000001", "STRLEN", "a")
	}, func(config *Config, _ *storage.Options) { config.MaxRequest = limit })
}
