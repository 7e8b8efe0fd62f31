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
}

// Enter lets a connection in. If the lobby then holds more than room, it closes one and returns it.
func (l *Lobby) Enter(conn net.Conn, room int) (closed net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.crowds == nil {
		l.crowds = map[netip.Prefix]int{}
	}
	origin := originOf(conn.RemoteAddr().String())
	l.strangers = append(l.strangers, stranger{conn, origin})
	l.crowds[origin]++
	if len(l.strangers) <= room {
		return nil
	}
	// The oldest of the largest crowd makes way, so a host that floods the lobby pushes out only its own.
	victim := 0
	for i, s := range l.strangers {
		if l.crowds[s.origin] > l.crowds[l.strangers[victim].origin] {
			victim = i
		}
	}
	closed = l.strangers[victim].conn
	l.remove(victim)
	closed.Close()
	return closed
}

// Leave takes a connection out of the lobby, and reports whether it was still there.
func (l *Lobby) Leave(conn net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.strangers, func(s stranger) bool { return s.conn == conn })
	if i >= 0 {
		l.remove(i)
	}
	return i >= 0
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
