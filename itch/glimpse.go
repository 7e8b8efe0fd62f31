package itch

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/protocol/soup"
)

// snapshot is the outcome of asking a GLIMPSE server for the state of a session.
type snapshot struct {
	session mold.Session
	frames  []byte
	next    uint64 // the first live message that it does not cover
	err     error
}

// fetchSnapshot tries each server in turn. It gives only a whole snapshot, so one that breaks off does no harm.
func fetchSnapshot(ctx context.Context, servers []string, session mold.Session) snapshot {
	var failures []error
	for _, server := range servers {
		s := snapshot{session: session}
		err := s.read(ctx, server)
		if err == nil {
			return s
		}
		failures = append(failures, fmt.Errorf("snapshot from %s: %w", server, err))
	}
	return snapshot{session: session, err: errors.Join(failures...)}
}

// loginPatience is short, because a server that is frozen still accepts connections.
const loginPatience = 2 * time.Second

func (s *snapshot) read(ctx context.Context, server string) error {
	login, cancel := context.WithTimeout(ctx, loginPatience)
	defer cancel()
	client, err := soup.Dial(login, server, soup.Login{Session: strings.TrimSpace(string(s.session[:])), Next: 1})
	if err != nil {
		return err
	}
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	for {
		message, err := client.Receive()
		if err != nil {
			return err
		}
		if len(message) > 0 && message[0] == 'G' {
			if s.next, err = strconv.ParseUint(strings.TrimSpace(string(message[1:])), 10, 64); err != nil || s.next == 0 {
				return fmt.Errorf("it ends with %.21q, which gives no sequence number", message)
			}
			return nil
		}
		s.frames = append(binary.BigEndian.AppendUint16(s.frames, uint16(len(message))), message...)
	}
}
