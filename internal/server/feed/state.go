package feed

import (
	"errors"
	"fmt"
)

// The service's part of a snapshot is its version; then, if a session has begun, its partition number,
// whether it has ended, the mark of its log and the encoder's state.
const stateVersion = 1

// AppendSnapshot appends what Restore needs to go on with the same numbers and the same bytes.
func (s *Service) AppendSnapshot(dst []byte) []byte {
	s.Flush() // An error is kept, and stops the engine at the end of the batch.
	dst = append(dst, stateVersion)
	day := s.current.Load()
	if day == nil {
		return dst
	}
	var ended byte
	if day.ended.Load() {
		ended = 1
	}
	dst, _ = s.encoder.AppendBinary(day.log.AppendMark(append(dst, day.partition, ended)))
	return dst
}

// Restore takes a new service to where AppendSnapshot was.
func (s *Service) Restore(state []byte) error {
	switch {
	case len(state) > 0 && state[0] != stateVersion:
		return fmt.Errorf("the feed's part of the snapshot has version %d, and this program reads %d", state[0], stateVersion)
	case len(state) == 1:
		return nil
	case len(state) < 3:
		return errors.New("the feed's part of the snapshot is cut short")
	}
	log, rest, err := s.store.Restore(state[3:], 0)
	if err != nil {
		return err
	}
	if err := s.encoder.UnmarshalBinary(rest); err != nil {
		log.Close()
		return err
	}
	s.Plan(int(state[1]), s.encoder.Strict)
	s.adopt(log, state[1], state[2] != 0)
	return nil
}
