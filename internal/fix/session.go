package fix

import (
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/internal/config"
	"github.com/lastcall/lastcall/internal/text"
)

// session is what lasts of a user's FIX session from one connection to the next.
type session struct {
	*store
	user config.User
	id   quickfix.SessionID
	log  *slog.Logger

	seat       chan struct{}              // held by the one connection
	connection atomic.Pointer[connection] // the latest

	sending  sync.Mutex // keeps new reports out of the middle of a resend
	outgoing atomic.Pointer[outgoing]
}

// outgoing is a report on its way into the store, with the progress that must be stored with it and no sooner.
type outgoing struct {
	message *quickfix.Message
	advance func(*progress)
}

func (s *session) send(m *quickfix.Message, advance func(*progress)) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.outgoing.Store(&outgoing{m, advance})
	return quickfix.SendToTarget(m, s.id)
}

func (s *session) IterateMessages(first, last int, each func([]byte) error) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	return s.store.IterateMessages(first, last, each)
}

// application is quickfix's Application and MessageStoreFactory.
type application struct{ sessions map[string]*session }

func (a application) Create(id quickfix.SessionID) (quickfix.MessageStore, error) {
	return a.sessions[id.TargetCompID], nil
}

func (a application) connection(id quickfix.SessionID) *connection {
	return a.sessions[id.TargetCompID].connection.Load()
}

func (application) OnCreate(quickfix.SessionID) {}
func (application) OnLogout(quickfix.SessionID) {}

func (a application) OnLogon(id quickfix.SessionID) { a.connection(id).loggedOn() }

func (a application) ToAdmin(m *quickfix.Message, id quickfix.SessionID) {
	c := a.connection(id)
	m.Header.SetString(tagSenderCompID, c.ourCompID).SetString(tagTargetCompID, c.theirCompID)
}

// ToApp is called under the lock that quickfix holds until the message is stored.
func (a application) ToApp(m *quickfix.Message, id quickfix.SessionID) error {
	a.ToAdmin(m, id)
	s := a.sessions[id.TargetCompID]
	if out := s.outgoing.Load(); out != nil && out.message == m {
		s.update(out.advance)
	}
	return nil
}

// FromAdmin lets the answers that are due go ahead of a logout, or of a logon that resets the numbers.
func (a application) FromAdmin(m *quickfix.Message, id quickfix.SessionID) quickfix.MessageRejectError {
	if m.IsMsgTypeOf(msgLogout) || m.IsMsgTypeOf(msgLogon) {
		c := a.connection(id)
		defer c.contain()
		c.translator.finish()
	}
	return nil
}

func (a application) FromApp(m *quickfix.Message, id quickfix.SessionID) quickfix.MessageRejectError {
	if tag, err := m.Body.GetInt(tagRepeated); err == nil {
		const appearsMoreThanOnce = 13 // a SessionRejectReason
		repeated := quickfix.Tag(tag)
		return quickfix.NewMessageRejectError(fmt.Sprintf("tag %d appears more than once", tag), appearsMoreThanOnce, &repeated)
	}
	c := a.connection(id)
	defer c.contain()
	return c.translator.take(m)
}

// logFactory passes on quickfix's events, and none of its messages.
type logFactory struct{ sessions map[string]*session }

func (logFactory) Create() (quickfix.Log, error) { return quickfix.NewNullLogFactory().Create() }

func (f logFactory) CreateSessionLog(id quickfix.SessionID) (quickfix.Log, error) {
	return eventLog{f.sessions[id.TargetCompID].log}, nil
}

type eventLog struct{ log *slog.Logger }

func (eventLog) OnIncoming([]byte) {}
func (eventLog) OnOutgoing([]byte) {}

func (l eventLog) OnEvent(event string) {
	if event != "Created session" {
		l.log.Info("FIX session", "event", text.Printable(event))
	}
}

// OnEventf gets the events that come by the message, such as each one resent.
func (l eventLog) OnEventf(format string, args ...any) {
	l.log.Debug("FIX session", "event", text.Printable(fmt.Sprintf(format, args...)))
}
