package feed

import (
	"context"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/mold"
)

func (s *Service) sendFrames(name mold.Session, sequence uint64, frames []byte) {
	for len(frames) > 0 {
		size, count := mold.Fit(frames[:min(len(frames), mold.MaxBody)], mold.MaxCount)
		header := mold.Header{Session: name, Sequence: sequence, Count: uint16(count)}
		if s.toLose.Load() > 0 {
			s.toLose.Add(-1)
		} else {
			s.send(append(header.Append(s.datagram), frames[:size]...))
		}
		frames, sequence = frames[size:], header.End()
	}
}

// Lose leaves out the next few packets that hold messages, as a network might. Any goroutine may call it.
func (s *Service) Lose(packets int) { s.toLose.Store(int32(packets)) }

// send never waits. A packet that the system will not take is lost like any other, and listeners ask for it again.
func (s *Service) send(datagram []byte) {
	if s.sender.send(datagram) {
		s.packets.Add(1)
	} else {
		s.dropped.Add(1)
	}
}

func (d *session) heartbeat() mold.Header {
	if d.ended.Load() {
		return mold.Header{Session: d.name, Sequence: d.sent.Load(), Count: mold.EndOfSession}
	}
	return mold.Header{Session: d.name, Sequence: d.sent.Load()}
}

const heartbeatEvery = time.Second

func (s *Service) sendHeartbeats(ctx context.Context) {
	ticker := time.NewTicker(heartbeatEvery)
	defer ticker.Stop()
	datagram := make([]byte, 0, mold.HeaderSize)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-s.beat:
		}
		if day := s.current.Load(); day != nil && s.leading.Load() {
			s.send(day.heartbeat().Append(datagram))
		}
	}
}
