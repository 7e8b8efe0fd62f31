package soup

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Login is a login request.
type Login struct {
	User, Password string
	Session        string        // empty for the current one
	Next           uint64        // the first sequenced message wanted; zero for no replay
	Timeout        time.Duration // of version 4.10: the silence after which the client is dead; zero for the older form
}

// The widths of the fields of a login and its answer.
const (
	userSize, passwordSize, sessionSize, numberSize, timeoutSize = 6, 10, 10, 20, 5

	loginSize  = userSize + passwordSize + sessionSize + numberSize
	maxTimeout = 99_999 * time.Millisecond
)

// ParseLogin reads the payload of a login request. Its errors quote none of it, since a password may be anywhere in it.
func ParseLogin(payload []byte) (Login, error) {
	if len(payload) != loginSize && len(payload) != loginSize+timeoutSize {
		return Login{}, fmt.Errorf("a login request has length %d, not %d or %d", len(payload)+1, loginSize+1, loginSize+timeoutSize+1)
	}
	f := fields(payload)
	l := Login{User: f.text(userSize), Password: f.text(passwordSize), Session: f.text(sessionSize)}
	var ok bool
	l.Next, ok = f.number(numberSize)
	if !ok {
		return Login{}, errors.New("the sequence number of a login request is not a number")
	}
	milliseconds, ok := f.number(len(f))
	if !ok {
		return Login{}, errors.New("the heartbeat timeout of a login request is not a number")
	}
	l.Timeout = time.Duration(milliseconds) * time.Millisecond
	return l, nil
}

func (l Login) validate() error {
	if len(l.User) > userSize || len(l.Password) > passwordSize || len(l.Session) > sessionSize {
		return fmt.Errorf("a login has room for a user of %d characters, a password of %d and a session of %d", userSize, passwordSize, sessionSize)
	}
	return nil
}

// Append appends the request as a packet. Text that is too long for its field is cut.
func (l Login) Append(dst []byte) []byte {
	payload := padRight(l.User, userSize) + padRight(l.Password, passwordSize) + padLeft(l.Session, sessionSize) +
		padLeft(strconv.FormatUint(l.Next, 10), numberSize)
	if l.Timeout > 0 {
		payload += padLeft(strconv.FormatInt(min(l.Timeout, maxTimeout).Milliseconds(), 10), timeoutSize)
	}
	return Append(dst, LoginRequest, []byte(payload))
}

// AppendAccepted appends the packet that accepts a login, with the number of the next sequenced packet.
func AppendAccepted(dst []byte, session string, next uint64) []byte {
	return Append(dst, LoginAccepted, []byte(padLeft(session, sessionSize)+padLeft(strconv.FormatUint(next, 10), numberSize)))
}

func parseAccepted(payload []byte) (session string, next uint64, err error) {
	if f := fields(payload); len(f) == sessionSize+numberSize {
		session = f.text(sessionSize)
		if next, ok := f.number(numberSize); ok {
			return session, next, nil
		}
	}
	return "", 0, fmt.Errorf("the login was accepted with %q, which is not a session and a number", payload)
}

// Rejection is the reason why a login was refused.
type Rejection byte

// The reasons.
const (
	NotAuthorized Rejection = 'A'
	NoSuchSession Rejection = 'S'
)

func (r Rejection) Error() string {
	switch r {
	case NotAuthorized:
		return "login rejected: wrong user or password"
	case NoSuchSession:
		return "login rejected: the session is not available here"
	}
	return fmt.Sprintf("login rejected with reason %q", byte(r))
}

// AppendRejected appends the packet that refuses a login.
func AppendRejected(dst []byte, r Rejection) []byte {
	return Append(dst, LoginRejected, []byte{byte(r)})
}

// fields is what is left of a payload of fixed-width text.
type fields []byte

// text takes a field. Peers differ on where they pad, and with what.
func (f *fields) text(width int) string {
	field := (*f)[:width]
	*f = (*f)[width:]
	return strings.Trim(string(field), " \x00")
}

// number takes a field of digits. A blank one is zero.
func (f *fields) number(width int) (uint64, bool) {
	n, err := strconv.ParseUint("0"+f.text(width), 10, 64)
	return n, err == nil
}

func padRight(s string, width int) string { return (s + strings.Repeat(" ", width))[:width] }

func padLeft(s string, width int) string {
	return (strings.Repeat(" ", max(0, width-len(s))) + s)[:width]
}
