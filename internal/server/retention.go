package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// trimHour is when old segments are deleted each night, by the market's clock. By then the new day has its snapshot.
const trimHour = 1

// loadKeepDays takes the number that the operator has set, or else the configuration's.
func (s *Server) loadKeepDays() error {
	configured, path := s.config.Journal.KeepDays, filepath.Join(s.config.Data, keepFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		s.keepDays.Store(int64(configured))
		return nil
	}
	if err != nil {
		return err
	}
	days, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || days < 0 || days > config.KeepDaysMax {
		return configErrorf("%s does not hold a number of days; delete it to go by journal.keep_days", path)
	}
	if configured != 0 && configured != days {
		s.log.Warn("journal.keep_days is overridden by what the operator has set; delete the file to undo that", "file", path, "days", days)
	}
	s.keepDays.Store(int64(days))
	return nil
}

// KeepDays sets how long full segments are kept, from now on and after a restart, and deletes those that are older.
func (s *Server) KeepDays(ctx context.Context, days int) (deleted int, err error) {
	if err := s.saveKeepDays(days); err != nil {
		return 0, err
	}
	if deleted, err = s.trim(ctx); err != nil {
		return deleted, fmt.Errorf("the number is set, and older segments will be tried again tonight: %w", err)
	}
	return deleted, nil
}

func (s *Server) saveKeepDays(days int) error {
	s.keeping.Lock()
	defer s.keeping.Unlock()
	path := filepath.Join(s.config.Data, keepFile)
	part := path + ".part"
	if err := cmp.Or(os.WriteFile(part, fmt.Appendln(nil, days), 0o600), syncPath(part)); err != nil {
		return err
	}
	if err := os.Rename(part, path); err != nil {
		return err
	}
	s.keepDays.Store(int64(days))
	return syncPath(s.config.Data)
}

// trimDaily trims at the start too, for a server that never runs through a night.
func (s *Server) trimDaily(ctx context.Context) {
	select {
	case <-s.ready:
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		if _, err := s.trim(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot delete old segments", "error", err)
		}
		now := time.Now().In(cmp.Or(s.config.Clock.Zone, time.UTC))
		year, month, day := now.Add(-trimHour * time.Hour).Date()
		_ = sleep(ctx, time.Date(year, month, day+1, trimHour, 0, 0, 0, now.Location()).Sub(now)) // The loop looks at ctx.
	}
}

func (s *Server) trim(ctx context.Context) (deleted int, err error) {
	if s.keepDays.Load() == 0 {
		return 0, nil
	}
	// A Lock that waited behind a long backup would hold up the mending of a stream.
	for !s.history.TryLock() {
		if err := sleep(ctx, 50*time.Millisecond); err != nil {
			return 0, err
		}
	}
	defer s.history.Unlock()
	days := int(s.keepDays.Load())
	if days == 0 {
		return 0, nil
	}
	cutter := &dayCutter{ctx: ctx}
	if cutter.replayer, err = newReplayer(listeners{observe: cutter.observe}); err != nil {
		return 0, err
	}
	deleted, err = cluster.Trim(s.journalDir(), time.Now().AddDate(0, 0, -days), cutter)
	if deleted > 0 {
		s.log.Info("deleted old segments of the journal", "segments", deleted, "keep_days", days)
	}
	return deleted, err
}

// dayCutter lets a journal begin only just before a day does, so that each day that it holds is whole, and the
// streams of that day can be written again.
type dayCutter struct {
	*replayer
	ctx       context.Context
	beforeDay bool
}

// observe knows that a server sets the venue just before it starts a day, and at no other time.
func (c *dayCutter) observe(r *engine.Record, _ []market.Event) {
	if kind := r.Command.Kind; !r.NoteOnly && (kind == market.ChangeVenue || kind == market.NewDay) {
		c.beforeDay = kind == market.ChangeVenue
	}
}

// Play implements cluster.Replayer.
func (c *dayCutter) Play(record []byte) (state []byte, err error) {
	c.beforeDay = false
	if err := cmp.Or(c.ctx.Err(), c.Apply(record)); err != nil || !c.beforeDay {
		return nil, err
	}
	return c.AppendSnapshot(nil), nil
}
