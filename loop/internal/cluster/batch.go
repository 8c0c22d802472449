package cluster

import "slices"

// batch is the proposals that share an entry.
type batch struct {
	id               entryID
	writers, readers []*proposal
	arrived          chan struct{}
}

// apply runs the entry's ith writes. A nil batch stands for an entry that nobody here waits for.
func (b *batch) apply(i int, writes []byte, machine Machine) error {
	if b == nil || !b.writers[i].move(sent, applying) {
		return machine.Apply(writes)
	}
	p := b.writers[i]
	err := p.own()
	p.move(applying, over)
	if err != nil {
		p.end(ErrUnknown)
	} else {
		p.end(nil)
	}
	return err
}

// complete follows the last of the entry's writes, and lets its readers go on.
func (b *batch) complete() {
	if b == nil {
		return
	}
	for _, p := range b.readers {
		if p.move(sent, over) {
			p.end(nil)
		}
	}
	close(b.arrived)
}

func (b *batch) hasArrived() bool {
	select {
	case <-b.arrived:
		return true
	default:
		return false
	}
}

func (b *batch) abandoned() bool {
	waits := func(p *proposal) bool { return !p.isOver() }
	return !slices.ContainsFunc(b.writers, waits) && !slices.ContainsFunc(b.readers, waits)
}
