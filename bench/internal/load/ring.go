package load

// ring is a queue over a fixed array. Its user sees to it that a full ring is not
// pushed and an empty one is not popped.
type ring[T any] struct {
	slots      []T
	head, size int32
}

func (r *ring[T]) empty() bool { return r.size == 0 }
func (r *ring[T]) full() bool  { return int(r.size) == len(r.slots) }
func (r *ring[T]) front() *T   { return &r.slots[r.head] }

func (r *ring[T]) push(v T) {
	i := int(r.head + r.size)
	if i >= len(r.slots) {
		i -= len(r.slots)
	}
	r.slots[i] = v
	r.size++
}

func (r *ring[T]) pop() T {
	v := r.slots[r.head]
	r.head++
	if int(r.head) == len(r.slots) {
		r.head = 0
	}
	r.size--
	return v
}
