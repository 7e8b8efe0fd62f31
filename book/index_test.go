package book

import (
	"math/bits"
	"testing"
	"unsafe"
)

func TestNoPatternOfIDsMakesLongChains(t *testing.T) {
	const orders = 50_000
	// The inverse of the hash's factor, modulo 2^64: its multiples would all meet in an unseeded table.
	inverse := uint64(hashFactor)
	for range 6 {
		inverse *= 2 - hashFactor*inverse
	}
	for name, id := range map[string]func(uint64) uint64{
		"consecutive": func(k uint64) uint64 { return k },
		"high bits":   func(k uint64) uint64 { return k << 48 },
		"two halves":  func(k uint64) uint64 { return k<<32 | k },
		"reversed":    bits.Reverse64,
		"inverse":     func(k uint64) uint64 { return k * inverse },
	} {
		b := newBook(t, Rules{}, orders)
		for k := range uint64(orders) {
			b.Apply(limit(OrderID(id(k)), Buy, 1, Dollar), nil)
		}
		check(t, b)
		s, found := b.store, 0
		for _, head := range s.index.buckets {
			length := 0
			for i := head; i != 0; i = s.orders[i].nextID {
				length++
			}
			if found += length; length > 16 {
				t.Fatalf("%s: a chain of %d", name, length)
			}
		}
		if found != orders {
			t.Errorf("%s: %d orders in the index, want %d", name, found, orders)
		}
	}
}

func TestLocateAgreesWithBucket(t *testing.T) {
	commands, buckets := randomCommands(5, 1000, false), make([]uint32, 1000)
	for _, size := range []int{1, 4, 5, 1000, 1024, 1025} {
		x := newIndex(make([]slot, size))
		locate(&x, &commands[0].ID, unsafe.Sizeof(Command{}), buckets)
		for k, got := range buckets {
			if want := x.bucket(commands[k].ID); got != want || int(got) >= size {
				t.Fatalf("%d buckets: id %d goes to %d, want %d", size, commands[k].ID, got, want)
			}
		}
	}
}
