// Package guard protects the listeners from strangers: it slows the guessing of secrets, and keeps connections that
// have not proved who they are from crowding out those that will.
package guard

import (
	"context"
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures = 3 // A person may mistype.
	firstDelay   = 100 * time.Millisecond
	longestDelay = time.Second
	memory       = time.Minute // An origin's failures are forgotten this long after its last.
	originsMax   = 1 << 16     // reached: the origins that do not fit share one record
)

// Brake slows the origins from which wrong secrets come. It only ever delays, and by a second at most, so nobody can
// lock a user out with it. The zero value is ready.
type Brake struct {
	mu      sync.Mutex
	origins map[netip.Prefix]failures
	sweptAt time.Time
}

type failures struct {
	count int
	last  time.Time
}

// Hold notes an attempt from an address, and waits until it may be answered or ctx ends. A right secret waits as
// long as a wrong one would, or a guesser could take any delay for a refusal and hang up.
func (b *Brake) Hold(ctx context.Context, address string, right bool) {
	delay := b.note(originOf(address), right, time.Now())
	if delay == 0 {
		return
	}
	select {
	case <-time.After(delay):
	case <-ctx.Done():
	}
}

func (b *Brake) note(origin netip.Prefix, right bool, now time.Time) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.origins == nil {
		b.origins = map[netip.Prefix]failures{}
	}
	if now.Sub(b.sweptAt) > memory {
		b.sweptAt = now
		maps.DeleteFunc(b.origins, func(_ netip.Prefix, f failures) bool { return now.Sub(f.last) > memory })
	}
	if _, known := b.origins[origin]; !known && len(b.origins) >= originsMax {
		origin = netip.Prefix{}
	}
	earlier := b.origins[origin]
	if now.Sub(earlier.last) > memory {
		earlier.count = 0
	}
	if !right {
		b.origins[origin] = failures{earlier.count + 1, now}
	}
	if earlier.count < freeFailures {
		return 0
	}
	const doublingsMax = 10 // far past longestDelay, and far from an overflow
	return min(firstDelay<<min(earlier.count-freeFailures, doublingsMax), longestDelay)
}

// originOf returns the addresses that one host can be taken to hold: one of IPv4, or a /64 of IPv6.
func originOf(address string) netip.Prefix {
	peer, err := netip.ParseAddrPort(address)
	if err != nil {
		return netip.Prefix{}
	}
	host := peer.Addr().Unmap().WithZone("")
	return netip.PrefixFrom(host, min(host.BitLen(), 64)).Masked()
}
