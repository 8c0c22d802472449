package trial

import (
	"encoding/json"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"testing"

	"crabdb/internal/wiretest"
)

// bank moves money between accounts by reading under WATCH and writing whole balances,
// so that a transaction which misses a change makes money or destroys it.
type bank struct {
	t                             *testing.T
	transfers, conflicts, inDoubt atomic.Int64
}

const openingBalance = 1000

var accounts = []string{"account:0", "account:1", "account:2", "account:3"}

func openBank(n *node) *bank {
	request := []string{"MSET"}
	for _, account := range accounts {
		request = append(request, account, strconv.Itoa(openingBalance))
	}
	n.do(request...)
	return &bank{t: n.t}
}

func (b *bank) teller(c *wiretest.Conn, random *rand.Rand) error {
	pair := random.Perm(len(accounts))
	from, to, amount := pair[0], pair[1], 1+random.IntN(50)
	statement, err := pipeline(c, []string{"WATCH", accounts[from], accounts[to]}, append([]string{"MGET"}, accounts...))
	if err != nil {
		return err
	}
	balances := b.audit(statement)
	results, err := pipeline(c, []string{"MULTI"},
		[]string{"SET", accounts[from], strconv.Itoa(balances[from] - amount)},
		[]string{"SET", accounts[to], strconv.Itoa(balances[to] + amount)},
		[]string{"INCR", "transfers"}, []string{"EXEC"})
	switch {
	case code(err) == "NOTAPPLIED":
	case err != nil:
		b.inDoubt.Add(1)
	case results == "null":
		b.conflicts.Add(1)
	default:
		b.transfers.Add(1)
	}
	return err
}

// audit reads the reply to an MGET of all accounts.
func (b *bank) audit(statement string) []int {
	var texts []string
	if err := json.Unmarshal([]byte(statement), &texts); err != nil {
		b.t.Error(err)
	}
	balances, total := make([]int, len(accounts)), 0
	for i, text := range texts {
		balances[i], _ = strconv.Atoi(text) // the total tells
		total += balances[i]
	}
	if total != openingBalance*len(accounts) {
		b.t.Errorf("the accounts hold %s, which is %d in all", statement, total)
	}
	return balances
}

// close audits the books once the tellers have stopped.
func (b *bank) close(n *node) {
	b.audit(n.do(append([]string{"MGET"}, accounts...)...))
	booked, _ := strconv.ParseInt(n.do("GET", "transfers"), 10, 64) // or 0, which is too few
	if least, doubt := b.transfers.Load(), b.inDoubt.Load(); booked < least || booked > least+doubt {
		b.t.Errorf("%s has booked %d transfers, but %d were acknowledged and %d in doubt", n.id, booked, least, doubt)
	}
}
