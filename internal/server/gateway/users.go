package gateway

import (
	"errors"

	"github.com/lastcall/lastcall/internal/server/config"
)

var errReconfigured = errors.New("a reload removed the user, or changed who it is")

// SetUsers replaces the configured users. Limits hold from the next request, and passwords from the next login.
// An OUCH connection ends if its user is gone or is no longer the same; FIX sessions are their own gateway's to end.
func (g *Gateway) SetUsers(users []config.User) {
	logins := make(map[string]config.User, len(users))
	for _, u := range users {
		logins[u.Name] = u
	}
	g.lobby.logins.Store(&logins)
	for name, a := range g.accounts {
		if lines := g.linesOf(name); lines != nil && lines[0].conn != nil && !a.KeepsSession(logins[name]) {
			g.leave(lines[0].conn, errReconfigured)
		}
	}
	// The account of a user who is gone stays, since it counts requests that may still be in flight.
	for _, u := range users {
		if g.accounts[u.Name] == nil {
			g.accounts[u.Name] = new(account)
		}
		a := g.accounts[u.Name]
		if a.Limits.MessageRate != u.Limits.MessageRate {
			a.paidUpTo = 0
		}
		a.User = u
		for _, ln := range g.linesOf(u.Name) {
			ln.account = a
		}
	}
}

// configured reports whether a user may log in now. Any goroutine may call it.
func (l *lobby) configured(name string) (config.User, bool) {
	u, ok := (*l.logins.Load())[name]
	return u, ok
}

// mayStay reports whether a login that has waited for the engine's thread still holds.
func (l *lobby) mayStay(c *conn) bool {
	u, ok := l.configured(c.user)
	return ok && (c.fix != nil || !u.DropCopy)
}

// ErrDropped is why a connection ends that a test market has cut on purpose.
var ErrDropped = errors.New("dropped on purpose, for a test")

// Drop closes a user's OUCH connection without a word, as a fault of the network would.
func (g *Gateway) Drop(user string) {
	if lines := g.linesOf(user); lines != nil && lines[0].conn != nil {
		g.hangUp(lines[0].conn, ErrDropped)
	}
}
