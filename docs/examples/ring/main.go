// Command ring spreads keys over several zcamp nodes with go-redis's Ring:
//
//	go run ./docs/examples/ring 127.0.0.1:7001 127.0.0.1:7002 127.0.0.1:7003
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/redis/go-redis/v9"
)

func main() {
	// Keys are assigned to the names, so every client must use the same ones.
	nodes := map[string]string{}
	for i, address := range os.Args[1:] {
		nodes[fmt.Sprint("node", i+1)] = address
	}
	ring := redis.NewRing(&redis.RingOptions{Addrs: nodes})
	defer ring.Close()

	ctx := context.Background()
	for i := range 100 {
		key := fmt.Sprint("report:", i)
		if err := ring.Do(ctx, "SET", key, fmt.Sprint("page ", i), "EX", 600, "COST", 25000).Err(); err != nil {
			log.Fatal(err)
		}
	}
	value, err := ring.Get(ctx, "report:7").Result()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(value)
}
