package feed

import (
	"errors"
	"net"

	"github.com/lastcall/lastcall/internal/protocol/mold"
)

// answerRerequests answers each request with one packet. MoldUDP64 has no way to refuse, so a bad one gets silence.
func (s *Service) answerRerequests() {
	request := make([]byte, mold.HeaderSize+1)
	reply := make([]byte, mold.HeaderSize+mold.MaxBody)
	for {
		n, client, err := s.rerequest.ReadFromUDPAddrPort(request)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// A longer datagram is no request. To answer a data packet could set two servers answering each other.
		wanted, err := mold.ParseHeader(request[:n])
		if err != nil || n != mold.HeaderSize {
			continue
		}
		size, err := s.fill(reply, wanted)
		if err != nil {
			s.log.Error("a re-request could not be answered", "sequence", wanted.Sequence, "error", err)
		}
		if size == 0 {
			continue
		}
		if _, err := s.rerequest.WriteToUDPAddrPort(reply[:size], client); err == nil {
			s.rerequests.Add(1)
		}
	}
}

// fill makes the answer to a request and returns its size, which is zero if there is nothing to send.
func (s *Service) fill(reply []byte, wanted mold.Header) (int, error) {
	day := s.current.Load()
	if day != nil && day.name != wanted.Session {
		day = s.previous.Load()
	}
	if day == nil || day.name != wanted.Session || wanted.Count == 0 || wanted.Sequence == 0 || wanted.Sequence >= day.log.Next() {
		return 0, nil
	}
	offset, err := day.log.Offset(wanted.Sequence)
	if err != nil {
		return 0, err
	}
	body := reply[mold.HeaderSize:]
	n, err := day.log.ReadAt(body, offset)
	if err != nil {
		return 0, err
	}
	size, count := mold.Fit(body[:n], int(wanted.Count))
	wanted.Count = uint16(count)
	return len(wanted.Append(reply[:0])) + size, nil
}
