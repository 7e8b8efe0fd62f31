package guard

import (
	"net"
	"net/netip"
	"slices"
	"sync"
)

// Lobby holds the connections that have not yet proved who they are. The zero value is ready.
type Lobby struct {
	mu        sync.Mutex
	strangers []stranger // oldest first
	crowds    map[netip.Prefix]int
}

type stranger struct {
	conn   net.Conn
	origin netip.Prefix
	spared bool
}

// Enter lets a connection in. If the lobby then holds more than room, it closes one and returns it.
func (l *Lobby) Enter(conn net.Conn, room int) (closed net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.crowds == nil {
		l.crowds = map[netip.Prefix]int{}
	}
	origin := originOf(conn.RemoteAddr().String())
	l.strangers = append(l.strangers, stranger{conn: conn, origin: origin})
	l.crowds[origin]++
	if len(l.strangers) <= room {
		return nil
	}
	// The oldest of the largest crowd makes way, so a host that floods the lobby pushes out only its own.
	victim, largest := 0, 0
	for i, s := range l.strangers {
		if !s.spared && l.crowds[s.origin] > largest {
			victim, largest = i, l.crowds[s.origin]
		}
	}
	closed = l.strangers[victim].conn
	l.remove(victim)
	closed.Close()
	return closed
}

// Spare keeps a connection from being closed to make room. It is for one that has given the right secret and now waits
// at the brake, where a guesser from the same address could otherwise push it out every time.
func (l *Lobby) Spare(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := l.find(conn); i >= 0 {
		l.strangers[i].spared = true
	}
}

// Leave takes a connection out of the lobby, and reports whether it was still there.
func (l *Lobby) Leave(conn net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := l.find(conn)
	if i >= 0 {
		l.remove(i)
	}
	return i >= 0
}

func (l *Lobby) find(conn net.Conn) int {
	return slices.IndexFunc(l.strangers, func(s stranger) bool { return s.conn == conn })
}

func (l *Lobby) remove(i int) {
	origin := l.strangers[i].origin
	l.strangers = slices.Delete(l.strangers, i, i+1)
	l.crowds[origin]--
	if l.crowds[origin] == 0 {
		delete(l.crowds, origin)
	}
}

// Len counts the connections in the lobby.
func (l *Lobby) Len() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.strangers)
}
