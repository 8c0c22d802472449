package session

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"crabdb/internal/seeded"
)

func TestAQueueBehavesLikeASliceOfBytes(t *testing.T) {
	noise := make([]byte, 3*chunkSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	sizes := rapid.OneOf(rapid.IntRange(0, 100), rapid.IntRange(chunkSize-2, chunkSize+2), rapid.IntRange(0, len(noise)))
	seeded.Check(t, func(t *rapid.T) {
		var q Queue
		var model []byte
		write := func(t *rapid.T, to *Queue) {
			piece := noise[len(noise)-sizes.Draw(t, "size"):]
			to.Write(piece)
			model = append(model, piece...)
		}
		t.Repeat(map[string]func(*rapid.T){
			"write": func(t *rapid.T) { write(t, &q) },
			"take": func(t *rapid.T) {
				var other Queue
				write(t, &other)
				if q.Take(&other); other.Len() != 0 || other.Held() != 0 {
					t.Fatal("what was taken is still there")
				}
			},
			"read": func(t *rapid.T) {
				if len(model) == 0 {
					return
				}
				n := min(max(2*sizes.Draw(t, "size"), 1), len(model))
				if q.join(n); len(q.front()) < n || !bytes.HasPrefix(model, q.front()) {
					t.Fatalf("the front has %d bytes, or the wrong ones; want %d", len(q.front()), n)
				}
				q.consume(n)
				q.Trim()
				model = model[n:]
			},
			"": func(t *rapid.T) {
				if q.Len() != len(model) || q.Held() < len(model) || len(model) == 0 && q.Held() > 0 {
					t.Fatalf("the queue has %d bytes and holds %d, want %d", q.Len(), q.Held(), len(model))
				}
			},
		})
	})
}
