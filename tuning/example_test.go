package tuning_test

import (
	"fmt"
	"log"

	"github.com/lastcall/lastcall/tuning"
)

// A stage gets its memory ready, quiets the collector, and runs on a core of its own where the host allows that.
func Example() {
	arena := make([]byte, 4<<20)
	if err := tuning.Prefault(arena); err != nil {
		log.Print(err)
	}
	defer tuning.QuietGC(256 << 20)()

	done := make(chan int)
	go func() {
		if err := tuning.Pin(tuning.Cores()[0]); err != nil {
			log.Print(err)
		}
		done <- copy(arena, "an order")
	}()
	fmt.Println(<-done, "bytes handled")
	// Output: 8 bytes handled
}
