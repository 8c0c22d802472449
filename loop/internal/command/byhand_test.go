package command

import (
	"strings"
	"testing"
)

func TestPutReadsJSONAndElseText(t *testing.T) {
	overDoors(t, []Protocol{RESP2, RESP3}, func(t *testing.T, c *conn) {
		for typed, want := range map[string]string{
			`42`: `42`, `true`: `true`, `Ada`: `"Ada"`, `"Ada L"`: `"Ada L"`, `'"42"'`: `"42"`, `""`: `""`,
			`{"a b": [1, {"_link": "x"}]}`: `{"a b":[1,{"_link":"x"}]}`,
		} {
			c.script("put a " + typed)
			if c.stored("a") != want {
				t.Errorf("%s was stored as %s", typed, c.stored("a"))
			}
		}
	})
}

func TestPutTakesATTLAndExplainsMistakes(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.expect(`"OK"`, "PUT", "a", fromJSON(t, `[1]`), "TTL=30")
		c.script(`
			PUT a Ada Lovelace -> -ERR syntax error: write PUT key value [ttl=SECONDS], with quotes
			PUT a 1 ttl=5 more -> -ERR syntax error
			PUT a 1 ttl=0 -> -ERR ttl= takes a whole number of seconds above 0, not '0'
			PUT a 1 ttl=1.5 -> -ERR ttl= takes
			PUT a 1 ttl=9223372036854775807 -> -ERR invalid expire time in 'put' command`)
		if c.client.Protocol != Native {
			c.script(`PUT a {oops} -> -ERR not valid JSON`)
		}
		c.script(`
			TYPE a -> "list"
			TTL a -> 30
			DELETE a -> 1
			delete a -> 0`)
	})
}

func TestHelpListsAndExplainsCommands(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		listed := strings.Join(textsOf(c.object("HELP")), " \n") + " "
		for _, cmd := range table {
			if !strings.Contains(listed, " "+cmd.title()+" ") {
				t.Errorf("HELP leaves out %s", cmd.title())
			}
		}
		c.script(`
			help Get -> ["GET key","    Returns a key's value."]
			HELP client setname -> ["CLIENT SETNAME name","    Names the connection."]
			HELP "a\r\nb" -> -ERR unknown command 'a  b'; HELP lists them all
			HELP get x -> -ERR unknown command 'x'`)
		if reply := c.do("HELP", "slowlog"); !strings.Contains(reply, `"SLOWLOG GET [count]"`) {
			t.Errorf("HELP SLOWLOG gave %s", reply)
		}
	})
}
