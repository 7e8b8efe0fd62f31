package bench

import (
	"encoding/binary"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/ring"
	"github.com/lastcall/lastcall/timer"
	"github.com/lastcall/lastcall/tuning"
)

// RingRoundTrip times a message from one pinned thread to another and back, beside one bare cache line.
func RingRoundTrip(o Options) ([]Result, error) {
	const trips = 10_000
	var rings, lines latencies
	samples := make([]int64, trips)
	for range 7 * o.passes() {
		lineRoundTrips(0, samples)
		lines.add(samples)
		if err := ringRoundTrips(samples); err != nil {
			return nil, err
		}
		rings.add(samples)
	}
	return []Result{rings.compare("ring/round-trip", 50, lines)}, nil
}

// lineRoundTrips fills samples with the times that one cache line takes to another core and back.
// With an interval, each trip is timed from when it was due; with none, the trips follow each other at once.
func lineRoundTrips(interval time.Duration, samples []int64) {
	line := new(struct {
		_    [cpu.Pad]byte
		turn atomic.Uint64
		_    [cpu.Pad]byte
	})
	trips := uint64(len(samples))
	onTwoCores(func(idle idler) {
		began := timer.Now()
		for i := range trips {
			start := timer.Now()
			if interval > 0 {
				start = began + int64(i)*int64(interval)
				for timer.Now() < start {
					idle.wait()
				}
			}
			line.turn.Store(2*i + 1)
			for line.turn.Load() != 2*i+2 {
				idle.wait()
			}
			samples[i] = timer.Now() - start
		}
	}, func(idle idler) {
		for i := range trips {
			for line.turn.Load() != 2*i+1 {
				idle.wait()
			}
			line.turn.Store(2*i + 2)
		}
	})
}

func ringRoundTrips(samples []int64) (err error) {
	const ringBytes, messageBytes = 64 << 10, 48
	there, back := ring.New(ringBytes, 1), ring.New(ringBytes, 1)
	receive := func(r *ring.Reader, idle idler) []byte {
		for {
			if message := r.Peek(); message != nil {
				return message
			}
			idle.wait()
		}
	}
	onTwoCores(func(idle idler) {
		replies := back.Reader(0)
		for i := range samples {
			start := timer.Now()
			binary.LittleEndian.PutUint64(there.Claim(messageBytes), uint64(i))
			there.Publish()
			got := binary.LittleEndian.Uint64(receive(replies, idle))
			samples[i] = timer.Now() - start
			replies.Advance()
			replies.Release()
			if got != uint64(i) {
				err = fmt.Errorf("ring/round-trip: message %d came back as %d", i, got)
			}
		}
	}, func(idle idler) {
		requests := there.Reader(0)
		for range samples {
			request := receive(requests, idle)
			copy(back.Claim(messageBytes), request)
			back.Publish()
			requests.Advance()
			requests.Release()
		}
	})
	return err
}

// idler is true where there is only one core, so that a waiting thread must give way.
type idler bool

func (yields idler) wait() {
	if yields {
		runtime.Gosched()
	} else {
		cpu.Pause()
	}
}

// takeCore pins the calling goroutine to the best core, or the second best, where there are two and that is allowed.
func takeCore(rank int) idler {
	cores := tuning.Cores()
	if min(len(cores), runtime.GOMAXPROCS(0)) < 2 {
		return true
	}
	_ = tuning.Pin(cores[rank]) // The baseline and the measurement fare alike without.
	return false
}

// onTwoCores starts two functions together, and waits for both.
func onTwoCores(a, b func(idler)) {
	var ready atomic.Int32
	var running sync.WaitGroup
	for rank, f := range [...]func(idler){a, b} {
		running.Go(func() {
			idle := takeCore(rank)
			for ready.Add(1); ready.Load() < 2; {
				runtime.Gosched()
			}
			f(idle)
		})
	}
	running.Wait()
}

// latencies pools the samples of all passes, in nanoseconds.
type latencies struct{ *hdrhistogram.Histogram }

func (l *latencies) add(samples []int64) {
	if l.Histogram == nil {
		l.Histogram = hdrhistogram.New(1, int64(time.Minute), 3)
	}
	for _, nanos := range samples {
		_ = l.RecordValue(min(max(nanos, 0), int64(time.Minute))) // Only a value out of range fails.
	}
}

func (l latencies) compare(name string, p float64, baseline latencies) Result {
	result := Compare(name, "ns", float64(l.ValueAtPercentile(p)), float64(baseline.ValueAtPercentile(p)))
	result.Latency, result.BaselineLatency = l.Histogram, baseline.Histogram
	return result
}
