package command

import (
	"fmt"
	"strconv"
	"strings"

	"crabdb/loop/internal/cluster"
	"crabdb/storage"
)

func init() {
	register(groupServer,
		&command{name: "info", arity: -1, flags: slow | local, run: serverInfo,
			syntax: "[section ...]", summary: "Returns facts and counters as lines of name:value. Commandstats comes only by name, or with ALL."},
		&command{name: "time", arity: 1, flags: local, run: serverTime,
			summary: "Returns the server's Unix time, as seconds and microseconds."},
	)
}

// survey is the server, with its store as of one moment.
type survey struct {
	*Server
	options    storage.Options
	stats      storage.Stats
	averageTTL int64 // in milliseconds
	node       cluster.Status
}

func serverInfo(c *call) error {
	s := survey{Server: c.server, options: c.server.options()}
	err := c.view(func() error {
		s.stats, s.averageTTL = c.tx.Stats(), sampleTTL(c.tx)
		return nil
	})
	if err != nil {
		return err
	}
	if s.Cluster != nil {
		s.node = s.Cluster.Status()
		s.stats.DiskBytes, s.stats.Compactions = s.stats.DiskBytes+s.node.DiskBytes, s.node.Snapshots
	}
	asked := func(name string) bool {
		for i := 1; i < c.count(); i++ {
			if c.says(i, name) {
				return true
			}
		}
		return false
	}
	all, usual := asked("all") || asked("everything"), c.count() == 1 || asked("default")
	var sections []string
	for _, section := range infoSections {
		if all || usual && !section.onRequest || asked(strings.ToLower(section.heading)) {
			text := "# " + section.heading + "\r\n"
			for _, f := range section.facts(&s) {
				text += f.name + ":" + f.text() + "\r\n"
			}
			sections = append(sections, text)
		}
	}
	c.replyVerbatim(strings.Join(sections, "\r\n"))
	return nil
}

// sampleTTL estimates the mean time to live, as Redis does. Keys lie in the order
// of their hashes, so the first few are a fair sample.
func sampleTTL(tx *storage.Tx) (mean int64) {
	var n int64
	tx.Scan(0, chunkKeys, func(_ []byte, info storage.Info) {
		if info.Deadline != storage.Never {
			n++
			mean += (int64(info.Deadline) - tx.Now().UnixMilli() - mean) / n
		}
	})
	return mean
}

// fact is a named value, as INFO and CONFIG GET show it.
type fact struct {
	name  string
	value any
}

// text spells the value, and never with an exponent.
func (f fact) text() string {
	if number, ok := f.value.(float64); ok {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return fmt.Sprint(f.value)
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

func serverTime(c *call) error {
	now := c.server.options().Clock()
	c.replyArray(2)
	c.replyString(strconv.FormatInt(now.Unix(), 10))
	c.replyString(strconv.Itoa(now.Nanosecond() / 1000))
	return nil
}
