package storage

import (
	"bytes"
	"iter"
	"time"

	"crabdb/codec"
)

// do runs op on a pipeline, and waits for its ticket.
func (s *Store) do(op func(*Pipeline) error) error {
	p, ok := s.pipelines.Get().(*Pipeline)
	if !ok {
		p = s.Pipeline()
	}
	err := op(p)
	ticket := p.Commit()
	s.pipelines.Put(p)
	if unsafe := ticket.Wait(); unsafe != nil {
		return unsafe
	}
	return err
}

// Get returns the value of key, or [ErrNotFound].
func (s *Store) Get(key []byte) (value codec.Object, err error) {
	err = s.do(func(p *Pipeline) error {
		return p.Get(s.Key(key), func(stored codec.Object) { value = bytes.Clone(stored) })
	})
	if err == nil && value == nil {
		err = ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	return value, nil
}

// Resolve is [Store.Get] with links followed, as by [Tx.AppendResolved], in one consistent view.
func (s *Store) Resolve(key []byte, depth uint8) (value codec.Object, err error) {
	err = s.do(func(p *Pipeline) error {
		return p.View(nil, func(tx *Tx) (err error) {
			stored := tx.Get(key)
			if stored == nil {
				return ErrNotFound
			}
			value, err = tx.AppendResolved(nil, stored, depth, key)
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return value, nil
}

// Contains reports whether key has a value.
func (s *Store) Contains(key []byte) (found bool, err error) {
	err = s.do(func(p *Pipeline) error {
		return p.View(nil, func(tx *Tx) error {
			_, found = tx.Stat(key)
			return nil
		})
	})
	return found && err == nil, err
}

// Set stores value under key for ttl, or for good if ttl is 0.
func (s *Store) Set(key []byte, value codec.Object, ttl time.Duration) error {
	if _, err := codec.Parse(value); err != nil {
		return err
	}
	return s.do(func(p *Pipeline) error { return p.Swap(s.Key(key), value, s.After(ttl), nil) })
}

// Delete removes key, and reports whether it had a value.
func (s *Store) Delete(key []byte) (found bool, err error) {
	err = s.do(func(p *Pipeline) error {
		return p.Update(nil, func(tx *Tx) error {
			found = tx.Delete(key)
			return nil
		})
	})
	return found && err == nil, err
}

// Clear removes every key.
func (s *Store) Clear() error {
	return s.Update(func(tx *Tx) error {
		tx.Clear()
		return nil
	})
}

// View runs fn, once, on one consistent view of the store. Writers wait until it
// returns, so it should be brief, and must use the store through tx alone.
func (s *Store) View(fn func(tx *Tx) error) error {
	return s.do(func(p *Pipeline) error { return p.run(allShards, reading|once, fn) })
}

// Update runs fn, once, with the store to itself. If fn returns nil, its writes
// take effect together, across a crash too; otherwise none does. Everybody else
// waits meanwhile; [Pipeline.Update] locks only the keys in use.
func (s *Store) Update(fn func(tx *Tx) error) error {
	return s.do(func(p *Pipeline) error { return p.run(allShards, writing|once, fn) })
}

// Item is a key with its value.
type Item struct {
	Key      []byte
	Value    codec.Object
	Deadline Deadline
}

// Scan yields the items whose keys start with prefix, in no particular order, with
// the guarantee of [Tx.Scan]. It looks at every key. The loop's body holds no lock,
// and may use the store. An error is the last thing yielded.
func (s *Store) Scan(prefix []byte) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			keys, next, err := s.keysFrom(cursor, prefix)
			for ; err == nil && len(keys) > 0; keys = keys[1:] {
				var item Item
				if item, err = s.item(keys[0]); err == nil && item.Value != nil && !yield(item, nil) {
					return
				}
			}
			cursor = next
			if err != nil {
				yield(Item{}, err)
				return
			}
		}
	}
}

func (s *Store) keysFrom(cursor uint64, prefix []byte) (keys [][]byte, next uint64, err error) {
	err = s.do(func(p *Pipeline) error {
		return p.View(nil, func(tx *Tx) error {
			keys = nil
			next = tx.Scan(cursor, 1024, func(key []byte, _ Info) {
				if bytes.HasPrefix(key, prefix) {
					keys = append(keys, bytes.Clone(key))
				}
			})
			return nil
		})
	})
	return keys, next, err
}

func (s *Store) item(key []byte) (item Item, err error) {
	err = s.do(func(p *Pipeline) error {
		return p.View(nil, func(tx *Tx) error {
			info, _ := tx.Stat(key)
			item = Item{key, bytes.Clone(tx.Get(key)), info.Deadline}
			return nil
		})
	})
	return item, err
}
