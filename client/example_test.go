package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"crabdb/client"
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	db, err := client.Dial(ctx, addr) // such as "127.0.0.1:7227"
	must(err)
	defer db.Close()

	type User struct {
		Name string `json:"name"`
	}
	must(db.Set(ctx, "user:1", User{Name: "Ada"}))
	must(db.Set(ctx, "post:1", map[string]any{"title": "Notes", "author": client.Link("user:1")}))

	var post struct {
		Title  string
		Author User
	}
	must(db.Resolve(ctx, "post:1", "$", 1, &post))
	fmt.Println(post.Title, "by", post.Author.Name)

	var name string
	must(db.Resolve(ctx, "post:1", "$.author.name", 0, &name))
	fmt.Println(name)

	fmt.Println(errors.Is(db.Get(ctx, "post:2", &post), client.ErrNotFound))
	// Output:
	// Notes by Ada
	// Ada
	// true
}

func ExampleClient_SetFor() {
	ctx := context.Background()
	db, err := client.Dial(ctx, addr)
	must(err)
	defer db.Close()

	must(db.SetFor(ctx, "token", "a1b2", 24*time.Hour))
	left, err := db.TTL(ctx, "token")
	must(err)
	fmt.Println(left.Round(time.Hour))
	// Output: 24h0m0s
}

func ExampleClient_Call() {
	ctx := context.Background()
	db, err := client.Dial(ctx, addr)
	must(err)
	defer db.Close()

	_, err = db.Call(ctx, "HSET", "book:1", "tags", []string{"maths", "history"})
	must(err)
	result, err := db.Call(ctx, "HGET", "book:1", "tags")
	must(err)
	var tags []string
	must(client.Decode(result, &tags))
	fmt.Println(result, tags)
	// Output: ["maths","history"] [maths history]
}

func ExampleClient_Scan() {
	ctx := context.Background()
	db, err := client.Dial(ctx, addr)
	must(err)
	defer db.Close()

	var b client.Batch
	for i := range 3 {
		b.Set(fmt.Sprint("square:", i), i*i)
	}
	_, err = db.Run(ctx, &b)
	must(err)

	var keys []string
	for key, err := range db.Scan(ctx, "square:*") {
		must(err)
		keys = append(keys, key)
	}
	slices.Sort(keys)
	fmt.Println(keys)
	// Output: [square:0 square:1 square:2]
}

func ExampleClient_Transact() {
	ctx := context.Background()
	db, err := client.Dial(ctx, addr)
	must(err)
	defer db.Close()
	_, err = db.Call(ctx, "MSET", "savings", 100, "wallet", 0)
	must(err)

	results, err := db.Transact(ctx, []string{"savings"}, func(b *client.Batch) error {
		var savings int
		if err := db.Get(ctx, "savings", &savings); err != nil {
			return err
		}
		if savings < 30 {
			return errors.New("too little saved")
		}
		b.Call("DECRBY", "savings", 30)
		b.Call("INCRBY", "wallet", 30)
		return nil
	})
	must(err)
	fmt.Println(results[0].Value, results[1].Value)
	// Output: 70 30
}
