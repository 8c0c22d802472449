//go:build soak

package soak

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

const null = "null"

// state is what an account's keys hold.
type state struct {
	blob  string // or null
	count int    // absent at 0
	field int    // the count at the latest transaction, which sets both
	link  string // the target of the link: blob, count, or null if there is none
}

// account is some keys that one client alone writes, so that it knows every right reply.
// It outlives connections and servers.
type account struct {
	id     int
	random *rand.Rand
	// possible starts with the last acknowledged state. Any others follow
	// from writes that were sent and not answered, in their order.
	possible []state
}

func newAccount(id int, seed uint64) *account {
	return &account{id: id, random: rand.New(rand.NewPCG(seed, uint64(id))), possible: []state{{blob: null, link: null}}}
}

func (a *account) key(name string) string { return name + ":" + strconv.Itoa(a.id) }

func numberOrNull(n int) string {
	if n == 0 {
		return null
	}
	return strconv.Itoa(n)
}

// reads are the commands that show all of a state.
func (a *account) reads(s state) []exchange {
	linked := map[string]string{"blob": s.blob, "count": numberOrNull(s.count), null: null}[s.link]
	return []exchange{
		{"GET " + a.key("blob"), s.blob},
		{"GET " + a.key("count"), numberOrNull(s.count)},
		{"HGET " + a.key("doc") + " field", numberOrNull(s.field)},
		{"RESOLVE " + a.key("link"), linked},
	}
}

// step picks a read or an atomic write, and returns it with the state that it leaves.
func (a *account) step(s state) ([]exchange, state) {
	switch a.random.IntN(10) {
	case 0, 1, 2:
		s.blob = strings.Repeat(fmt.Sprintf("v%016x", a.random.Uint64()), 1+a.random.IntN(1<<a.random.IntN(9)))
		return []exchange{{"SET " + a.key("blob") + " " + s.blob, "OK"}}, s
	case 3:
		removed := oneIf(s.blob != null)
		s.blob = null
		return []exchange{{"DEL " + a.key("blob"), removed}}, s
	case 4:
		s.count++
		return []exchange{{"INCR " + a.key("count"), strconv.Itoa(s.count)}}, s
	case 5:
		added := oneIf(s.field == 0)
		s.count++
		s.field = s.count
		return []exchange{
			{"MULTI", "OK"}, {"INCR " + a.key("count"), "QUEUED"}, {fmt.Sprint("HSET ", a.key("doc"), " field ", s.field), "QUEUED"},
			{"EXEC", fmt.Sprintf("[%d,%s]", s.count, added)},
		}, s
	case 6:
		s.link = []string{"blob", "count"}[a.random.IntN(2)]
		return []exchange{{"LINK " + a.key("link") + " " + a.key(s.link), "OK"}}, s
	case 7: // a key that is never used again must not stay
		return []exchange{{fmt.Sprintf("SET brief:%x v PX 500", a.random.Uint64()), "OK"}}, s
	}
	return a.reads(s), s
}

func oneIf(yes bool) string {
	if yes {
		return "1"
	}
	return "0"
}

// work pipelines a few steps, and returns how many replies it checked.
func (a *account) work(c *conn) (int, error) {
	var batch []exchange
	var ends []int
	for range 1 + a.random.IntN(6) {
		exchanges, next := a.step(a.possible[len(a.possible)-1])
		batch = append(batch, exchanges...)
		a.possible, ends = append(a.possible, next), append(ends, len(batch))
	}
	answered, err := c.check(batch...)
	whole, _ := slices.BinarySearch(ends, answered+1)
	a.possible = slices.Clone(a.possible[whole:])
	return answered, err
}

// audit requires that the server holds a possible state. Those that look the same as it
// differ only in where the link points, so it then points the link afresh.
func (a *account) audit(c *conn) error {
	seen := a.reads(a.possible[0])
	if err := c.send(seen); err != nil {
		return err
	}
	for i := range seen {
		var err error
		if seen[i].want, err = c.reply(); err != nil {
			return err
		}
	}
	matching := slices.DeleteFunc(slices.Clone(a.possible), func(s state) bool { return !slices.Equal(a.reads(s), seen) })
	if len(matching) == 0 {
		return wrongReply{fmt.Errorf("the server holds %.40q, but acknowledged %.40q, with %d steps unanswered", seen, a.reads(a.possible[0]), len(a.possible)-1)}
	}
	a.possible = matching
	if len(matching) > 1 {
		settled := matching[0]
		settled.link = "blob"
		a.possible = append(a.possible, settled)
		if _, err := c.check(exchange{"LINK " + a.key("link") + " " + a.key("blob"), "OK"}); err != nil {
			return err
		}
		a.possible = []state{settled}
	}
	return nil
}
