package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/soup"
)

// Past these, a connection is closed at once, and a client that has logged in waits its turn.
const (
	maxSnapshotClients = 256
	maxSnapshotsHeld   = 16
)

func (s *Service) acceptSnapshotClients(ctx context.Context) {
	clients, held := make(chan struct{}, maxSnapshotClients), make(chan struct{}, maxSnapshotsHeld)
	for {
		conn, err := s.snapshot.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			s.log.Warn("a snapshot client could not be accepted", "error", err)
			time.Sleep(100 * time.Millisecond)
			continue
		}
		select {
		case clients <- struct{}{}:
		default:
			s.log.Warn("snapshot client cut off", "client", conn.RemoteAddr(), "reason", "too many connections")
			conn.Close()
			continue
		}
		s.workers.Go(func() {
			defer func() { <-clients }()
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			if err := s.serveSnapshot(ctx, conn.(*net.TCPConn), held); err != nil && ctx.Err() == nil {
				s.log.Warn("snapshot client cut off", "client", conn.RemoteAddr(), "reason", err)
			}
		})
	}
}

// serveSnapshot takes any user and password, since a snapshot shows nothing that the feed has not shown to all.
func (s *Service) serveSnapshot(ctx context.Context, conn *net.TCPConn, held chan struct{}) error {
	login, err := readLogin(conn)
	if err != nil {
		return err
	}
	day := s.current.Load()
	if day == nil || login.Session != "" && login.Session != string(day.name[:]) {
		hangUp(conn, soup.AppendRejected(nil, soup.NoSuchSession))
		return soup.NoSuchSession
	}
	if err := write(conn, soup.AppendAccepted(nil, string(day.name[:]), 1)); err != nil {
		return err
	}
	if err := s.sendSnapshot(ctx, conn, day, held); err != nil {
		return err
	}
	hangUp(conn, soup.Append(nil, soup.EndOfSession, nil))
	return nil
}

func readLogin(conn net.Conn) (soup.Login, error) {
	if err := conn.SetReadDeadline(time.Now().Add(soup.LoginLimit)); err != nil {
		return soup.Login{}, err
	}
	for packets := soup.NewReader(conn); ; {
		kind, payload, err := packets.Next()
		switch {
		case err != nil:
			return soup.Login{}, fmt.Errorf("no login: %w", err)
		case kind == soup.LoginRequest:
			return soup.ParseLogin(payload)
		case kind != soup.Debug:
			return soup.Login{}, fmt.Errorf("a packet of type %q came before the login", kind)
		}
	}
}

func (s *Service) sendSnapshot(ctx context.Context, conn net.Conn, day *session, held chan struct{}) error {
	stopHeartbeats := keepAlive(conn)
	held <- struct{}{}
	defer func() { <-held }()
	packets, err := s.mirror.snapshot(ctx, day)
	stopHeartbeats()
	if err != nil {
		return err
	}
	s.snapshots.Add(1)
	for chunk := range slices.Chunk(packets, 1<<20) {
		if err := write(conn, chunk); err != nil {
			return err
		}
	}
	return nil
}

// keepAlive sends heartbeats until its result is called.
func keepAlive(conn net.Conn) (stop func()) {
	stopping := make(chan struct{})
	go func() {
		for {
			select {
			case <-stopping:
				return
			case <-time.After(soup.HeartbeatEvery):
				// If this fails, so will the snapshot's first write.
				_ = write(conn, soup.Append(nil, soup.ServerHeartbeat, nil))
			}
		}
	}()
	return func() { stopping <- struct{}{} }
}

func write(conn net.Conn, p []byte) error {
	if err := conn.SetWriteDeadline(time.Now().Add(soup.SilenceLimit)); err != nil {
		return err
	}
	_, err := conn.Write(p)
	return err
}

// hangUp sends a last packet and waits for the client to close, if it has not already. To close first, with
// its heartbeats unread, would reset the connection and could destroy what it has yet to read.
func hangUp(conn *net.TCPConn, last []byte) {
	if write(conn, last) == nil && conn.CloseWrite() == nil && conn.SetReadDeadline(time.Now().Add(soup.SilenceLimit)) == nil {
		_, _ = io.CopyN(io.Discard, conn, 64<<10)
	}
}
