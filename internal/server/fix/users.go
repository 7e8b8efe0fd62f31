package fix

import (
	"strings"

	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

// SetUsers replaces the configured users. It logs out a client whose user is gone, or is no longer the same.
func (g *Gateway) SetUsers(users []config.User) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.users = make(map[string]config.User, len(users))
	for _, user := range users {
		g.users[strings.ToUpper(user.CompID)] = user
	}
	for _, place := range g.seats {
		if s := place.session; s != nil && !g.stillKnows(s.user) {
			s.askToLeave("the exchange has removed this user, or changed its settings")
		}
	}
}

// userOf returns the user that has a CompID, or the zero value.
func (g *Gateway) userOf(compID string) config.User {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.users[strings.ToUpper(compID)]
}

// stillKnows must be called with mu held.
func (g *Gateway) stillKnows(user config.User) bool {
	return user.KeepsSession(g.users[strings.ToUpper(user.CompID)])
}

// askToLeave asks a session to log its client out, unless it has been asked already.
func (s *session) askToLeave(why string) {
	select {
	case s.dismissed <- why:
	default:
	}
}

// Drop closes a user's connection without a Logout, as a fault of the network would.
func (g *Gateway) Drop(user string) {
	for _, place := range g.seated() {
		if place.session.user.Name == user {
			place.session.cut(gateway.ErrDropped)
		}
	}
}
