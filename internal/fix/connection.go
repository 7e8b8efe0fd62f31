package fix

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/internal/config"
)

const (
	logonTimeout = 10 * time.Second       // passed: close the connection
	seatTimeout  = 2 * time.Second        // for the session's last connection to end; passed: refuse the logon
	logoutGrace  = 500 * time.Millisecond // passed: close without the client's Logout
	heartbeatMax = 3600                   // seconds; above: refuse the logon

	writeTimeout = 5 * time.Second // for one chunk; passed: cut the client off as slow
	chunkSize    = 64 << 10
	// New reports wait in the OUCH stream while this much is unsent.
	backlogHigh = 256 << 10
	// A resend may run this far ahead of the client, so that one that reads nothing until it has finished
	// its own resend does not deadlock with us. Reached: the resend waits.
	backlogMax = 32 << 20
	// quickfix keeps what arrives beyond a gap in memory. Above: cut the client off.
	stashMax = 16 << 20
)

// withheld are the fields that quickfix never sees: passwords, which it might log, and a length that it would trust.
var withheld = []quickfix.Tag{tagPassword, tagNewPassword, tagRawDataLength, tagRawData, tagXMLDataLen, tagXMLData, tagRepeated}

// connection carries one client's messages to quickfix and back.
type connection struct {
	*session
	client                 net.Conn
	inner                  *net.TCPConn
	ourCompID, theirCompID string // as the client spells them
	translator             *translator
	translating            sync.Once
	tasks                  sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	backlog bytes.Buffer
	ended   bool // quickfix has closed its side
	broken  bool // the client was cut off
}

func (g *Gateway) serve(client net.Conn) {
	defer client.Close()
	defer func() {
		if fault := recover(); fault != nil {
			g.Log.Error("a FIX connection failed", "panic", fault, "stack", string(debug.Stack()))
		}
	}()
	from := client.RemoteAddr().String()
	spare := context.AfterFunc(g.closing, func() { client.Close() })
	client.SetDeadline(time.Now().Add(logonTimeout))
	in := bufio.NewReader(client)
	logon, err := readFrame(in)
	var c *connection
	if err == nil {
		if c, err = g.admit(client, logon); err != nil {
			client.Write(refusal(logon, err).bytes())
		}
	}
	g.strangers.leave(client)
	if spare(); errors.Is(err, net.ErrClosed) {
		err = errors.New("too many connections await their logon, or the server is stopping")
	}
	if err != nil {
		g.Log.Warn("FIX logon refused", "from", from, "reason", err)
		return
	}
	client.SetDeadline(time.Time{})
	defer context.AfterFunc(g.abandoned, func() {
		c.cut(errors.New("the server is stopping"))
		c.inner.Close()
	})()
	c.log.Info("FIX client connected", "from", from)
	c.run(in, logon)
}

func refusal(logon frame, why error) frame {
	return frame{
		{tagMsgType, msgLogout}, {tagMsgSeqNum, "1"}, {tagSenderCompID, cmp.Or(logon.get(tagTargetCompID), "LASTCALL")},
		{tagSendingTime, time.Now().UTC().Format(timestampLayout)}, {tagTargetCompID, cmp.Or(logon.get(tagSenderCompID), "UNKNOWN")},
		{tagText, why.Error()},
	}
}

// admit checks a logon and takes the session's seat. A stranger gets no further than this, and so cannot
// move a session's sequence numbers.
func (g *Gateway) admit(client net.Conn, logon frame) (_ *connection, err error) {
	c := &connection{client: client, ourCompID: logon.get(tagTargetCompID), theirCompID: logon.get(tagSenderCompID)}
	c.changed = sync.NewCond(&c.mu)
	var password config.Secret
	if c.session = g.sessions[strings.ToUpper(c.theirCompID)]; c.session != nil {
		password = c.user.Password
	}
	switch heartbeat, wanted := logon.number(tagHeartBtInt), g.Config.FIX.CompID; {
	case logon[0].value != msgLogon:
		return nil, errors.New("the first message must be a Logon")
	case logon.repeated() != 0:
		return nil, fmt.Errorf("tag %d appears more than once", logon.repeated())
	case !password.Matches(cmp.Or(logon.get(tagPassword), logon.get(tagRawData))):
		return nil, errors.New("unknown SenderCompID or wrong password; send the password in tag 554 or 96")
	case c.ourCompID == "" || len(c.ourCompID) > clOrdIDMax || wanted != "" && c.ourCompID != wanted:
		return nil, errors.New("wrong TargetCompID")
	case heartbeat < 1 || heartbeat > heartbeatMax:
		return nil, fmt.Errorf("HeartBtInt must be from 1 to %d", heartbeatMax)
	}
	select {
	case c.seat <- struct{}{}:
	case <-time.After(seatTimeout):
		return nil, errors.New("this session is logged on already")
	}
	defer func() {
		if err != nil {
			<-c.seat
		}
	}()
	if c.translator, err = newTranslator(g, c.session); err != nil {
		return nil, fmt.Errorf("this server takes no orders now: %w", err)
	}
	inner, err := net.Dial("tcp", g.inner)
	if err == nil {
		c.inner, err = inner.(*net.TCPConn), c.translator.startDay(logon.number(tagMsgSeqNum))
	}
	if err != nil {
		c.translator.hangUp()
		if inner != nil {
			inner.Close()
		}
		return nil, err
	}
	c.connection.Store(c)
	return c, nil
}

// run returns once quickfix has ended the session and all that it sent has left.
func (c *connection) run(in *bufio.Reader, logon frame) {
	c.tasks.Go(func() {
		defer c.inner.CloseWrite()
		defer c.contain()
		if err := c.forward(in, logon); err != nil {
			c.cut(err)
		}
	})
	c.tasks.Go(c.collect)
	c.deliver()
	c.client.Close()
	c.inner.Close()
	c.translator.hangUp()
	c.tasks.Wait()
	if err := c.rewind(); err != nil {
		c.log.Error("cannot write the FIX store", "error", err)
	}
	<-c.seat
}

// forward passes the client's messages to quickfix, up to its Logout.
func (c *connection) forward(in *bufio.Reader, logon frame) error {
	// quickfix would take sub-IDs in a logon for another session's.
	f, stashed := logon.without(tagSenderSubID, tagSenderLocationID, tagTargetSubID, tagTargetLocationID), 0
	for expected := 0; ; {
		f = f.without(withheld...).unambiguous()
		f.replace(tagSenderCompID, c.theirCompID, c.id.TargetCompID)
		f.replace(tagTargetCompID, c.ourCompID, c.id.SenderCompID)
		message := f.bytes()
		if now := c.NextTargetMsgSeqNum(); now != expected {
			expected, stashed = now, 0
		}
		if stashed += len(message); stashed > stashMax {
			return fmt.Errorf("it goes on sending without filling the gap at %d", expected)
		}
		if _, err := c.inner.Write(message); err != nil || f[0].value == msgLogout {
			return nil
		}
		var err error
		if f, err = readFrame(in); err == io.EOF || errors.As(err, new(*net.OpError)) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// collect takes what quickfix sends, so that quickfix never waits for the client.
func (c *connection) collect() {
	chunk := make([]byte, chunkSize)
	for ended := false; !ended; {
		n, err := c.inner.Read(chunk)
		c.awaitBacklogBelow(backlogMax)
		c.mu.Lock()
		c.backlog.Write(chunk[:n])
		ended = err != nil
		c.ended = ended
		c.mu.Unlock()
		c.changed.Broadcast()
	}
}

func (c *connection) awaitBacklogBelow(limit int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.backlog.Len() >= limit {
		c.changed.Wait()
	}
}

// deliver writes the backlog to the client, each part once it is safely stored, or drops it if the client is gone.
func (c *connection) deliver() {
	chunk := make([]byte, chunkSize)
	for {
		c.mu.Lock()
		for c.backlog.Len() == 0 && !c.ended {
			c.changed.Wait()
		}
		n, _ := c.backlog.Read(chunk)
		broken := c.broken
		c.mu.Unlock()
		c.changed.Broadcast()
		if n == 0 {
			return
		} else if broken {
			continue
		}
		err := c.flush()
		if err == nil {
			c.client.SetWriteDeadline(time.Now().Add(writeTimeout))
			_, err = c.client.Write(chunk[:n])
		}
		if err != nil {
			c.cut(fmt.Errorf("its reports cannot be delivered: %w", err))
		}
	}
}

// cut drops the client. quickfix learns of it from the end of its input, and run then tidies up.
func (c *connection) cut(why error) {
	c.mu.Lock()
	first := !c.broken && !c.ended
	c.broken = true
	c.mu.Unlock()
	if first {
		c.log.Warn("FIX client cut off", "reason", why)
	}
	c.client.Close()
	c.translator.hangUp()
}

// contain, when deferred, turns a panic into the end of this connection alone.
func (c *connection) contain() {
	if fault := recover(); fault != nil {
		c.log.Error("a FIX session failed", "panic", fault, "stack", string(debug.Stack()))
		c.cut(errors.New("the session failed"))
	}
}

// loggedOn starts the reports. If the OUCH side ends first, the client is told why.
func (c *connection) loggedOn() {
	c.translating.Do(func() {
		c.translator.started = true
		c.tasks.Go(func() {
			defer c.contain()
			err := c.translator.run(func() { c.awaitBacklogBelow(backlogHigh) })
			if err == nil {
				return
			}
			logout := quickfix.NewMessage()
			logout.Header.SetString(tagMsgType, msgLogout)
			logout.Body.SetString(tagText, err.Error())
			c.send(logout, nil) // If the store fails, the cut says enough.
			time.AfterFunc(logoutGrace, func() { c.cut(err) })
		})
	})
}
