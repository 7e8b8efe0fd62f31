package itch

import (
	"cmp"
	"slices"

	"github.com/lastcall/lastcall/internal/protocol/mold"
)

type packet struct {
	mold.Header
	body []byte
}

// maxHeld bounds the packets that wait behind a gap. Those past it are asked for again in their turn.
const maxHeld = 1 << 14

// stream puts the packets of one session in order. It does no I/O and has no clock.
type stream struct {
	session mold.Session
	next    uint64   // the first message not yet taken
	known   uint64   // all messages below it have been sent
	due     packet   // one that holds next, which need not be sorted in among the rest
	held    []packet // by first number

	ended    bool // known is final
	finished bool // and the caller has been told
	lost     bool // messages were skipped for good
}

func (s *stream) add(p packet) {
	s.known = max(s.known, p.End())
	s.ended = s.ended || p.Count == mold.EndOfSession
	if p.End() == p.Sequence || p.End() <= s.next {
		return
	}
	if p.Sequence <= s.next && len(s.due.body) == 0 {
		s.due = p
		return
	}
	at, _ := slices.BinarySearchFunc(s.held, p.Sequence, func(h packet, n uint64) int { return cmp.Compare(h.Sequence, n) })
	s.held = slices.Insert(s.held, at, p)
	if len(s.held) > maxHeld {
		s.held = slices.Delete(s.held, maxHeld, len(s.held))
	}
}

// take returns the frames that are next in order, if they have come.
func (s *stream) take() []byte {
	p := s.due
	s.due = packet{}
	for p.End() <= s.next {
		if len(s.held) == 0 || s.held[0].Sequence > s.next {
			return nil
		}
		p, s.held[0], s.held = s.held[0], packet{}, s.held[1:]
	}
	seen, _ := mold.Fit(p.body, int(s.next-p.Sequence))
	s.next = p.End()
	return p.body[seen:]
}

// gap returns the messages that are missing, once take has found nothing.
func (s *stream) gap() (first, count uint64) {
	end := s.known
	if len(s.held) > 0 {
		end = s.held[0].Sequence
	}
	return s.next, max(end, s.next) - s.next
}

func (s *stream) skipTo(next uint64) { s.next, s.known = next, max(s.known, next) }

func (s *stream) complete() bool { return s.ended && s.next >= s.known }
