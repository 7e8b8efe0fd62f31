package fix

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
)

const (
	bodyMax     = 4096 // bytes; above: end the session
	startMax    = 32   // bytes of BeginString and BodyLength together
	trailerSize = len("10=000" + soh)
	opening     = "8=FIX"
)

// The scanner's errors never quote the input, which may hold a password.
var (
	errGarbled = errors.New("the message is garbled: its BeginString, BodyLength, MsgType or CheckSum is wrong or out of place")
	errTooLong = fmt.Errorf("the message is longer than %d bytes", bodyMax)
)

// received is a message that arrived whole. The scanner is the only reader of a client's bytes.
type received struct {
	message
	version string
	size    int
}

type scanner struct{ in *bufio.Reader }

func newScanner(r io.Reader) scanner { return scanner{bufio.NewReaderSize(r, 4*bodyMax)} }

// next waits for a message. After errGarbled it goes on with the next thing that begins like one.
func (s scanner) next() (received, error) {
	for {
		held, _ := s.in.Peek(s.in.Buffered())
		m, err := cut(held)
		switch {
		case err == errGarbled:
			s.in.Discard(nextOpening(held))
			return m, err
		case err != nil, m.size > 0:
			s.in.Discard(m.size)
			return m, err
		}
		if _, err := s.in.Peek(len(held) + 1); err != nil {
			return m, err
		}
	}
}

// nextOpening returns the first place after the start at which a message may begin.
func nextOpening(held []byte) int {
	at := 1
	for at < len(held) && !mayOpen(held[at:]) {
		at++
	}
	return at
}

func mayOpen(b []byte) bool {
	n := min(len(b), len(opening))
	return string(b[:n]) == opening[:n]
}

var (
	messageStart = regexp.MustCompile(`^8=(FIX[A-Z0-9.]{1,8})\x019=(\d{1,9})\x01`)
	trailer      = regexp.MustCompile(`\x0110=\d{3}\x01`)
)

// cut returns the message that held starts with. Its size is zero if more must arrive first.
func cut(held []byte) (received, error) {
	if !mayOpen(held) {
		return received{}, errGarbled
	}
	head := held[:min(len(held), startMax)]
	start := messageStart.FindSubmatch(head)
	if start == nil {
		if len(head) == startMax || bytes.Count(head, []byte(soh)) >= 2 {
			return received{}, errGarbled
		}
		return received{}, nil
	}
	length, _ := strconv.Atoi(string(start[2]))
	end := len(start[0]) + length
	if length > bodyMax || len(held) < end+trailerSize {
		switch {
		case endsEarly(held, end), length > bodyMax && trailer.Match(held[:min(len(held), bodyMax)]):
			return received{}, errGarbled
		case length > bodyMax:
			return received{}, errTooLong
		}
		return received{}, nil
	}
	body := held[len(start[0]):end]
	if !endsAt(held, end) || !bytes.HasPrefix(body, []byte("35=")) {
		return received{}, errGarbled
	}
	return received{parseFields(string(body)), string(start[1]), end + trailerSize}, nil
}

// endsEarly reports whether a message is over before its BodyLength says, so that waiting for the rest would only
// swallow the next ones.
func endsEarly(held []byte, end int) bool {
	found := trailer.FindIndex(held)
	if found == nil || found[0]+1 >= end {
		return false
	}
	return endsAt(held, found[0]+1) || bytes.HasPrefix(held[found[1]:], []byte(opening))
}

// endsAt reports whether the right CheckSum field stands at a place.
func endsAt(held []byte, at int) bool {
	return held[at-1] == soh[0] && bytes.HasPrefix(held[at:], appendTrailer(nil, checksum(held[:at])))
}
