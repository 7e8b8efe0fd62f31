package timer_test

import (
	"fmt"
	"time"

	"github.com/lastcall/lastcall/timer"
)

func ExampleSimulated() {
	var clock timer.Simulated
	clock.Set(int64(15 * time.Hour))
	clock.Advance(50 * time.Minute)
	fmt.Println(time.Duration(clock.Now()))
	// Output: 15h50m0s
}
