package ring

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/lastcall/lastcall/internal/sys/cpu"
)

// message returns the nth test message. Its bytes are never zero, so that stale ones would pass for a header.
func message(n, longest int) []byte {
	return bytes.Repeat([]byte{byte(n%255 + 1)}, n*7919%(longest+1))
}

func offer(r *Ring, m []byte) bool {
	claimed := r.Claim(len(m))
	copy(claimed, m)
	return claimed != nil
}

func take(r *Reader) []byte {
	m := bytes.Clone(r.Peek())
	if m != nil {
		r.Advance()
	}
	r.Release()
	return m
}

func TestNothingShowsBeforePublish(t *testing.T) {
	r := New(1024, 1)
	r.Publish()
	for _, m := range []string{"one", "", "three"} {
		offer(r, []byte(m))
		if got := r.Reader(0).Peek(); got != nil {
			t.Fatalf("read %q before Publish", got)
		}
	}
	r.Publish()
	for _, want := range []string{"one", "", "three"} {
		if got := take(r.Reader(0)); got == nil || string(got) != want {
			t.Fatalf("read %#v, want %q", got, want)
		}
	}
	if got := take(r.Reader(0)); got != nil {
		t.Fatalf("read %q from an empty ring", got)
	}
}

func TestFullUntilTheSlowestReaderReleases(t *testing.T) {
	r, m := New(MinSize, 2), make([]byte, cpu.Line-headerSize)
	held := 0
	for ; offer(r, m); held++ {
		r.Publish()
	}
	if want := MinSize/cpu.Line - 1; held != want {
		t.Fatalf("the ring held %d messages, want %d", held, want)
	}
	take(r.Reader(0))
	r.Reader(1).Peek()
	r.Reader(1).Advance()
	if offer(r, m) {
		t.Fatal("claimed the room of a message that one reader has not released")
	}
	r.Reader(1).Release()
	if !offer(r, m) || offer(r, m) {
		t.Fatal("releasing one message must make room for exactly one")
	}
}

func TestLongestMessageFitsAnEmptyRingAnywhere(t *testing.T) {
	for lines := range 1024 / cpu.Line {
		r := New(1024, 1)
		for range lines {
			offer(r, nil)
			r.Publish()
			take(r.Reader(0))
		}
		want := bytes.Repeat([]byte{'x'}, r.MaxMessage())
		offer(r, want)
		r.Publish()
		if got := take(r.Reader(0)); !bytes.Equal(got, want) {
			t.Fatalf("at line %d: read %d bytes, want %d", lines, len(got), len(want))
		}
	}
}

func TestMisusePanics(t *testing.T) {
	r := New(MinSize, 1)
	for name, misuse := range map[string]func(){
		"long message":    func() { r.Claim(r.MaxMessage() + 1) },
		"negative length": func() { r.Claim(-1) },
		"large ring":      func() { New(MaxSize+1, 1) },
		"no reader":       func() { New(MinSize, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse()
		})
	}
}

func TestWrapInSeededOrder(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := New(MinSize<<(seed%4), 1)
		longest := random.IntN(r.MaxMessage() + 1)
		claimed, published, read := 0, 0, 0
		for range 5000 {
			switch random.IntN(5) {
			case 0, 1:
				m := message(claimed, longest)
				room := r.Room(len(m))
				if fits := offer(r, m); fits != (len(m) <= room) {
					t.Fatalf("seed %d: with room for %d bytes, Claim of %d reported %t", seed, room, len(m), fits)
				} else if fits {
					claimed++
				} else if read == claimed {
					t.Fatalf("seed %d: an empty ring is full", seed)
				}
			case 2:
				r.Publish()
				published = claimed
			default:
				got := take(r.Reader(0))
				if (got == nil) != (read == published) || got != nil && !bytes.Equal(got, message(read, longest)) {
					t.Fatalf("seed %d: message %d of %d published is %v", seed, read, published, got)
				}
				read = min(read+1, published)
			}
		}
	}
}

func TestConcurrentReaders(t *testing.T) {
	const messages, readers = 20_000, 2
	for _, size := range []int{MinSize, 4096} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			r := New(size, readers)
			longest := min(r.MaxMessage(), 200)
			var running sync.WaitGroup
			for i := range readers {
				running.Go(func() {
					for n := 0; n < messages; {
						got := take(r.Reader(i))
						if got == nil {
							runtime.Gosched()
							continue
						}
						if !bytes.Equal(got, message(n, longest)) && !t.Failed() {
							t.Errorf("reader %d: message %d is %v", i, n, got)
						}
						n++
					}
				})
			}
			for n := range messages {
				for !offer(r, message(n, longest)) {
					r.Publish()
					runtime.Gosched()
				}
				if n%3 == 0 {
					r.Publish()
				}
			}
			r.Publish()
			running.Wait()
		})
	}
}

func TestCursorsAndMessagesAreApart(t *testing.T) {
	var r Reader
	cursor := unsafe.Offsetof(r.released)
	if cursor-unsafe.Offsetof(r.given) < cpu.Pad || unsafe.Sizeof(r)-cursor < cpu.Pad {
		t.Error("the shared cursor is within a pair of cache lines of other data")
	}
	if start := uintptr(unsafe.Pointer(&New(MinSize, 1).buf[0])); start%cpu.Pad != 0 {
		t.Errorf("the buffer starts at %#x", start)
	}
}

func TestNoAllocation(t *testing.T) {
	r := New(MinSize, 1)
	if n := testing.AllocsPerRun(100, func() {
		r.Claim(40)
		r.Publish()
		r.Reader(0).Peek()
		r.Reader(0).Advance()
		r.Reader(0).Release()
	}); n != 0 {
		t.Errorf("%v allocations a message", n)
	}
}
