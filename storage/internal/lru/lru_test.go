package lru

import "testing"

func TestCacheKeepsWhatIsUsedWithinItsSize(t *testing.T) {
	const size = 1 << 20
	c := New[int](size)
	c.Add(-1, []byte("hot"))
	for key := range 10_000 {
		c.Add(key, make([]byte, 1000))
		if string(c.Get(-1)) != "hot" {
			t.Fatalf("the key in use was dropped after %d others", key)
		}
	}
	if held := c.Stats().Bytes; held > size || held < size*9/10 {
		t.Errorf("holds %d bytes of %d", held, size)
	}
	if c.Get(0) != nil || c.Get(9999) == nil {
		t.Error("the oldest key should be gone, and the newest kept")
	}
	if c.Add(-1, make([]byte, size)); c.Get(-1) != nil {
		t.Error("a value that is too large left its predecessor, or itself, in the cache")
	}
}

func TestLoadReadsOnce(t *testing.T) {
	c, reads := New[string](1<<20), 0
	for range 3 {
		value, err := c.Load("k", func(key string) ([]byte, error) { reads++; return []byte(key), nil })
		if string(value) != "k" || err != nil {
			t.Fatalf("Load = %q, %v", value, err)
		}
	}
	if s := c.Stats(); reads != 1 || s.Misses != 1 || s.Hits != 2 {
		t.Errorf("%d reads, %+v", reads, s)
	}
}
