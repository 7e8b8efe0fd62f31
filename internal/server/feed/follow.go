package feed

import (
	"context"

	"github.com/lastcall/lastcall/internal/sys/background"
	"github.com/lastcall/lastcall/itch"
)

// Tail follows the stored feed for a reader in this process, who so learns nothing that a listener could not.
// It costs nothing between calls of Follow. It is for one goroutine.
type Tail struct {
	service *Service
	mirror  mirror
	pacer   background.Pacer
}

// Tail returns a tail that starts at the first message of the day. It calls seen for each, once its Book has taken
// that message in.
func (s *Service) Tail(seen func(itch.Message)) *Tail {
	return &Tail{service: s, mirror: mirror{seen: seen}}
}

// Follow reads what has been published since the last call. The end of one day and the start of the next never come
// in the same call.
func (t *Tail) Follow(ctx context.Context) error {
	day := t.service.current.Load()
	if day == nil {
		return nil
	}
	old := t.mirror.day
	if old != nil && old == t.service.previous.Load() && t.mirror.offset < old.log.Size() {
		day = old
	}
	return t.mirror.follow(ctx, day, 0, &t.pacer)
}

// Book returns the market as of the last message read.
func (t *Tail) Book() *itch.Book { return &t.mirror.book }

// Strict reports whether the day that is being read has only Nasdaq's own types of message.
func (t *Tail) Strict() bool { return t.mirror.day != nil && t.mirror.day.strict }
