package table

// WarmRun is how many look-ups a [Warmer] takes at a time.
const WarmRun = 32

// Warmer brings what several look-ups will read into the processor's cache. A look-up
// misses twice, on its slot and then on its entry. A Warmer takes each step for all of
// them before the next, in loops so short that the processor has many misses under way.
//
// It uses plain loads, because prefetch instructions are dropped when many are outstanding.
type Warmer struct {
	lookUps [WarmRun]lookUp
	added   int    // for the next Warm
	warm    int    // by the last
	used    int    // of those, how many Get has passed
	sink    uint64 // keeps the compiler from removing the loads
}

type lookUp struct {
	table *Table
	slots slots
	hash  uint32
	chunk chunk  // the likeliest
	frees uint64 // of the table, when that was found
}

// Add notes a look-up in t, which must not change before [Warmer.Warm] returns.
func (w *Warmer) Add(t *Table, hash uint32) {
	l := &w.lookUps[w.added]
	l.table, l.slots, l.hash, l.frees = t, t.slots(hash), hash, t.frees
	w.added++
}

// Warm loads the slots of the look-ups added, and the entries that they will most likely find.
func (w *Warmer) Warm() {
	lookUps, sink := w.lookUps[:w.added], w.sink
	for i := range lookUps {
		l := &lookUps[i]
		sink += l.slots[l.hash&l.slots.mask()]
	}
	for i := range lookUps {
		l := &lookUps[i]
		l.chunk = l.likeliest()
	}
	for i := range lookUps {
		sink += lookUps[i].chunk.touch()
	}
	w.added, w.warm, w.used, w.sink = 0, len(lookUps), 0, sink
}

// Get is t.Get, whatever has changed since [Warmer.Warm]. It seldom needs to search
// again if look-ups come in the order in which they were added.
func (w *Warmer) Get(t *Table, hash uint32, key []byte, e *Entry) bool {
	for i := w.used; i < w.warm; i++ {
		l := &w.lookUps[i]
		if l.hash != hash || l.table != t {
			continue
		}
		w.used = i
		if l.chunk == nil || l.frees != t.frees || string(l.chunk.key()) != string(key) {
			break
		}
		l.chunk.read(e)
		return true
	}
	return t.Get(hash, key, e)
}

// likeliest returns the first chunk with the look-up's hash, or nil.
func (l *lookUp) likeliest() chunk {
	slots, mask := l.slots, l.slots.mask()
	for i := l.hash & mask; slots[i] != 0; i = (i + 1) & mask {
		if hashOf(slots[i]) == l.hash {
			return l.table.slabs.chunk(refOf(slots[i]))
		}
	}
	return nil
}

// touch loads the start of c. The processor follows a longer run by itself.
func (c chunk) touch() uint64 {
	const most = 128 // which three loads cover, however it lies across cache lines
	if len(c) == 0 {
		return 0
	}
	last := min(len(c), most) - 1
	return uint64(c[0] + c[last/2] + c[last])
}
