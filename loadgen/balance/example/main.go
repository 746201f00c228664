// Example keeps a go-zookeeper session on a member of an ensemble while that
// is reconfigured, and prints each server that it is on. Ctrl-C ends it.
//
//	go run ./loadgen/balance/example HOST:PORT,...
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/go-zookeeper/zk"

	"zklab/loadgen/balance"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: example HOST:PORT,...")
	}
	hosts := &balance.HostProvider{Policy: balance.Probabilistic, MoveWithin: time.Second}
	conn, _, err := zk.Connect(strings.Split(os.Args[1], ","), 10*time.Second,
		zk.WithHostProvider(hosts), zk.WithDialer(hosts.Dial), zk.WithLogInfo(false))
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	go hosts.Follow(ctx, conn)

	for last := ""; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		// A call inside Do is never cut off by a move.
		hosts.Do(func() {
			if _, _, err := conn.Exists("/"); err != nil {
				log.Print(err)
			} else if server := conn.Server(); server != last {
				last = server
				fmt.Printf("session %#x is on %s\n", conn.SessionID(), server)
			}
		})
	}
}
