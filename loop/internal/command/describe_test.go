package command

import (
	"fmt"
	"strings"
	"testing"

	"crabdb/codec"
)

func TestCommandInfoGivesArityFlagsAndKeys(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			COMMAND INFO get nothing MSET -> [["get",2,["readonly"],1,1,1,[],[],[],[]],null,["mset",-3,["write"],1,-1,2,[],[],[],[]]]
			COMMAND INFO auth keys -> [["auth",-2,["no_auth","no_multi"],0,0,0,[],[],[],[]],["keys",2,["readonly"],0,0,0,[],[],[],[]]]
			COMMAND INFO config -> [["config",-2,[],0,0,0,[],[],[],[["config|get",-3,[],0,0,0,[],[],[],[]]]]]
			COMMAND INFO CLIENT|id get|x -> [["client|id",2,[],0,0,0,[],[],[],[]],null]`)
		c.expect(fmt.Sprint(c.object("COMMAND").Len()), "COMMAND", "COUNT")
		if n := c.object("COMMAND", "INFO").Len(); n != len(table) {
			t.Errorf("COMMAND INFO describes %d commands of %d", n, len(table))
		}
	})
}

func TestCommandDocsDescribesEveryCommand(t *testing.T) {
	overDoors(t, []Protocol{RESP3, Native}, func(t *testing.T, c *conn) {
		c.expect(`{"flushall":{"summary":"Removes every key, at once in either mode.","group":"keys",`+
			`"arguments":[{"name":"ASYNC | SYNC","type":"string","flags":["optional"]}]}}`, "COMMAND", "DOCS", "FlushAll", "nothing", "flushall")
		docs := c.object("COMMAND", "DOCS")
		for name, doc := range docs.Fields() {
			if !strings.HasSuffix(string(fieldOf(doc, []byte("summary")).Bytes()), ".") || fieldOf(doc, []byte("group")).Kind() != codec.Text {
				t.Errorf("%s is described as %s", name, doc)
			}
		}
		if docs.Len() != len(table) {
			t.Errorf("COMMAND DOCS describes %d commands of %d", docs.Len(), len(table))
		}
	})
}

func TestTheArgumentsInCommandDocsSpellTheSyntax(t *testing.T) {
	c := newRig(t).connect(Native)
	for name, cmd := range byName {
		var words []string
		doc := fieldOf(c.object("COMMAND", "DOCS", name), []byte(name))
		for _, argument := range fieldOf(doc, []byte("arguments")).Items() {
			word := string(fieldOf(argument, []byte("name")).Bytes())
			words = append(words, either(fieldOf(argument, []byte("flags")).Len() > 0, "["+word+"]", word))
		}
		if got := strings.Join(words, " "); got != cmd.syntax {
			t.Errorf("%s: the arguments spell %q, not %q", name, got, cmd.syntax)
		}
	}
}
