package ring_test

import (
	"fmt"

	"github.com/lastcall/lastcall/ring"
)

func Example() {
	r := ring.New(4096, 1)
	for _, text := range []string{"buy", "sell"} {
		copy(r.Claim(len(text)), text)
	}
	r.Publish()

	reader := r.Reader(0)
	for m := reader.Peek(); m != nil; m = reader.Peek() {
		fmt.Println(string(m))
		reader.Advance()
	}
	reader.Release()
	// Output:
	// buy
	// sell
}
