package server

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// Reload has every partition take up its file's users. Each logs its own outcome.
func (h *Host) Reload(ctx context.Context) {
	for _, s := range h.Servers {
		s.Reload(ctx)
	}
}

// Reload takes up the users, passwords and limits that the configuration's file holds now.
// The notice names whatever else has changed in it.
func (s *Server) Reload(ctx context.Context) (notice string, err error) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	fresh, changed, err := s.config.Reread()
	switch {
	case err != nil:
		err = fmt.Errorf("%w: %w", admin.ErrBadFile, err)
	case len(fresh.Users) == 0 && len(*s.users.Load()) > 0:
		// An empty file is a valid one, and is what a reload finds while the file is being written.
		err = fmt.Errorf("%w: the file names no user, so it may be incomplete", admin.ErrBadFile)
	default:
		err = s.setUsers(ctx, fresh.Users)
	}
	if err != nil {
		s.log.Error("the reload failed", "error", err)
		return "", err
	}
	s.log.Info("reloaded", "users", len(fresh.Users))
	if len(changed) == 0 {
		return "", nil
	}
	notice = "a reload takes only users and limits, and left these changes alone: " + strings.Join(changed, ", ")
	if slices.Contains(changed, "symbol") {
		notice += " (for symbols, use add-symbol, relist or delist)"
	}
	s.log.Warn(notice)
	return notice, nil
}

// setUsers must be called with reloading held.
func (s *Server) setUsers(ctx context.Context, users []config.User) error {
	t := s.term.Load()
	if t == nil {
		s.users.Store(&users)
		return nil
	}
	// Once a step is journaled the others must follow, even if the caller has given up.
	ctx = context.WithoutCancel(ctx)
	if t.tookOver {
		if err := t.addUsers(ctx, users); err != nil {
			return err
		}
	}
	s.users.Store(&users)
	err := t.engine.Inspect(ctx, func() {
		t.gateway.SetUsers(users)
		if t.tookOver {
			t.gateway.TakeOver()
		}
	})
	if t.fix != nil {
		t.fix.SetUsers(users)
	}
	if err != nil || !t.tookOver {
		return err
	}
	return t.setDropCopies(ctx)
}

// takeOverUsers gives the configured users their ports, and the ports to the gateway. From then on a reload does that.
func (t *term) takeOverUsers(ctx context.Context) error {
	t.reloading.Lock()
	defer t.reloading.Unlock()
	if err := t.addUsers(ctx, *t.users.Load()); err != nil {
		return err
	}
	if err := t.journalNotes(ctx, t.gateway.InterruptionNotes); err != nil {
		return err
	}
	t.tookOver = true
	return t.engine.Inspect(ctx, t.gateway.TakeOver)
}

// addUsers journals the users that are new.
func (t *term) addUsers(ctx context.Context, users []config.User) error {
	var added []string
	var known int
	err := t.engine.Inspect(ctx, func() {
		known = len(t.gateway.Users())
		for _, u := range users {
			if !t.gateway.Knows(u.Name) {
				added = append(added, u.Name)
			}
		}
	})
	if err != nil {
		return err
	}
	if known+len(added) > gateway.MaxUsers {
		return configErrorf("a journal can know %d users, and this one would have %d", gateway.MaxUsers, known+len(added))
	}
	for _, name := range added {
		if err := t.engine.Post(ctx, nil, gateway.UserNote(name)); err != nil {
			return err
		}
	}
	return t.tick(ctx)
}
