package storage_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

func fromJSON(text string) codec.Object {
	value, err := codec.AppendFromJSON(nil, []byte(text))
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func Example() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	store, err := storage.Open(dir, storage.Options{Fsync: storage.FsyncAlways})
	check(err)
	check(store.Set([]byte("user:1"), fromJSON(`{"name": "Ada"}`), 0))
	check(store.Set([]byte("post:1"), fromJSON(`{"title": "Notes", "by": {"_link": "user:1"}}`), time.Hour))
	check(store.Compact())
	check(store.Close())

	store, err = storage.Open(dir, storage.Options{Engine: storage.EngineDisk})
	check(err)
	defer store.Close()
	post, err := store.Resolve([]byte("post:1"), 1)
	check(err)
	fmt.Println(post)
	_, err = store.Get([]byte("post:2"))
	fmt.Println(errors.Is(err, storage.ErrNotFound))
	// Output:
	// {"title":"Notes","by":{"name":"Ada"}}
	// true
}

func ExampleStore_Update() {
	store, err := storage.Open("", storage.Options{Engine: storage.EngineMemory})
	check(err)
	defer store.Close()
	from, to := []byte("savings"), []byte("current")
	check(store.Set(from, codec.AppendInt(nil, 100), 0))

	transfer := func(tx *storage.Tx) error {
		if err := tx.Set(to, codec.AppendInt(nil, tx.Get(to).Int()+70), storage.Never); err != nil {
			return err
		}
		left := tx.Get(from).Int() - 70
		if left < 0 {
			return errors.New("not enough")
		}
		return tx.Set(from, codec.AppendInt(nil, left), storage.Never)
	}
	fmt.Println(store.Update(transfer))
	fmt.Println(store.Update(transfer))
	fmt.Println(store.Get(to))
	// Output:
	// <nil>
	// not enough
	// 70 <nil>
}

func ExampleStore_Scan() {
	store, err := storage.Open("", storage.Options{Engine: storage.EngineMemory})
	check(err)
	defer store.Close()
	for _, key := range []string{"user:1", "user:2", "post:1"} {
		check(store.Set([]byte(key), codec.AppendBool(nil, true), 0))
	}

	for item, err := range store.Scan([]byte("user:")) {
		check(err)
		fmt.Println(string(item.Key), item.Value)
	}
	// Unordered output:
	// user:1 true
	// user:2 true
}

func ExamplePipeline() {
	store, err := storage.Open("", storage.Options{Engine: storage.EngineMemory})
	check(err)
	defer store.Close()

	var replies []string
	p, counter := store.Pipeline(), store.Key([]byte("counter"))
	for n := range int64(3) {
		check(p.Swap(counter, codec.AppendInt(nil, n), storage.Never, func(previous codec.Object) {
			replies = append(replies, previous.String())
		}))
	}
	check(p.Commit().Wait()) // one write of the log for all three
	fmt.Println(replies)
	// Output: [null 0 1]
}
