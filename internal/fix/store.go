package fix

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

// store is a session's file of sent messages, and quickfix's MessageStore. Each message is written in one record
// with the progress that it makes, so that after a crash the two agree; quickfix's own file store keeps them apart.
//
// The file is storeMagic and then records, little-endian:
//
//	u32 CRC32C of the rest · u32 length of the message · u32 its MsgSeqNum, or the last if there is no message
//	u32 MsgSeqNum to expect after a restart · u64 number of the last OUCH reply reported · 10 bytes: its session
//	the message
//
// Nothing is sent before its record is flushed, so a torn last record was never seen, and is cut.
type store struct {
	path    string
	durable bool

	mu       sync.Mutex
	file     *os.File
	size     int64
	unsynced bool
	err      error   // of a write or a sync; nothing is sent after one
	offsets  []int64 // of each message's record, by MsgSeqNum from 1
	expected int     // the MsgSeqNum that quickfix awaits
	progress
}

// progress is how far a session has come on both sides of the translation.
type progress struct {
	reported cursor
	// unanswered is the MsgSeqNum of the oldest request that is not known to be in the journal, or zero.
	// The client must send it again after a crash, so the stored number never passes it.
	unanswered int
	taken      int // the MsgSeqNum of the latest request
}

// cursor is a place in a port's stream of OUCH replies.
type cursor struct {
	session [10]byte
	reply   uint64
}

const (
	storeMagic = "lastcall FIX store 1\n"
	headerSize = 34
	recordMax  = headerSize + 4*bodyMax
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errDamaged = errors.New("the record is damaged")
)

func openStore(path string, durable bool) (*store, error) {
	s := &store{path: path, durable: durable, expected: 1}
	var err error
	if s.file, err = os.OpenFile(path, os.O_RDWR, 0); errors.Is(err, os.ErrNotExist) {
		return s, s.Reset()
	} else if err != nil {
		return nil, err
	}
	if err := s.load(); err != nil {
		s.file.Close()
		return nil, fmt.Errorf("%s, at byte %d: %w; move the file away to start this FIX session afresh", path, s.size, err)
	}
	return s, nil
}

func (s *store) load() error {
	r := bufio.NewReader(s.file)
	if magic, _ := r.ReadString('\n'); magic != storeMagic {
		return errors.New("this is not a FIX store of a known version")
	}
	s.size = int64(len(storeMagic))
	for {
		record, err := readRecord(r)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return s.cutTail()
		}
		if len(record) > headerSize {
			s.offsets = append(s.offsets, s.size)
		}
		if int(le.Uint32(record[8:])) != len(s.offsets) {
			return errors.New("a message is out of sequence")
		}
		s.expected, s.reported = int(le.Uint32(record[12:])), cursor{[10]byte(record[24:]), le.Uint64(record[16:])}
		s.size += int64(len(record))
	}
}

// cutTail drops a bad record and what follows it, unless so much follows that it cannot all have been unflushed.
func (s *store) cutTail() error {
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	if info.Size()-s.size > unsyncedMax+recordMax {
		return errDamaged
	}
	return s.file.Truncate(s.size)
}

// unsyncedMax bounds what a power cut can tear: the file is flushed each time that it passes a multiple of it.
const unsyncedMax = 256 << 10

func readRecord(r io.Reader) ([]byte, error) {
	record := make([]byte, headerSize)
	if _, err := io.ReadFull(r, record); err != nil {
		return nil, err
	}
	length := int(le.Uint32(record[4:]))
	if headerSize+length > recordMax {
		return nil, errDamaged
	}
	record = slices.Grow(record, length)[:headerSize+length]
	if _, err := io.ReadFull(r, record[headerSize:]); err != nil || crc32.Checksum(record[4:], castagnoli) != le.Uint32(record) {
		return nil, errDamaged
	}
	return record, nil
}

func (s *store) resumeAt() int {
	if s.unanswered != 0 {
		return s.unanswered
	}
	return max(s.expected, s.taken+1)
}

func (s *store) write(message []byte) error {
	if s.err != nil {
		return s.err
	}
	if len(message) > 0 {
		s.offsets = append(s.offsets, s.size)
	}
	record := make([]byte, 4, headerSize+len(message))
	for _, n := range []int{len(message), len(s.offsets), s.resumeAt()} {
		record = le.AppendUint32(record, uint32(n))
	}
	record = append(append(le.AppendUint64(record, s.reported.reply), s.reported.session[:]...), message...)
	le.PutUint32(record, crc32.Checksum(record[4:], castagnoli))
	_, s.err = s.file.WriteAt(record, s.size)
	before := s.size
	s.size, s.unsynced = s.size+int64(len(record)), true
	if s.err == nil && s.durable && before/unsyncedMax != s.size/unsyncedMax {
		s.err = s.file.Sync()
	}
	return s.err
}

// flush makes what was saved as durable as the journal. One call serves a whole batch of messages.
func (s *store) flush() error {
	s.mu.Lock()
	file, needed, err := s.file, s.unsynced && s.durable, s.err
	s.unsynced = false
	s.mu.Unlock()
	if err != nil || !needed {
		return err
	}
	err = file.Sync()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil && file == s.file { // A reset may have closed the file, and has synced its own.
		s.err = err
	}
	return s.err
}

// update changes the progress that the next record carries.
func (s *store) update(change func(*progress)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.progress)
}

// rewind ends a connection as a restart would: the requests that were left unanswered will be asked for again.
func (s *store) rewind() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expected = s.resumeAt()
	s.unanswered, s.taken = 0, 0
	return s.write(nil)
}

// Reset starts both sequences again. What was reported stays so.
func (s *store) Reset() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		s.file.Close()
	}
	s.offsets, s.expected, s.progress, s.size = nil, 1, progress{reported: s.reported}, int64(len(storeMagic))
	if s.file, s.err = os.OpenFile(s.path+".new", os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600); s.err == nil {
		_, s.err = s.file.WriteString(storeMagic)
	}
	if s.write(nil) == nil {
		s.err = s.install()
	}
	return s.err
}

// install puts a new file in the old one's place. It is synced at any durability: a rename that outran the
// contents would leave a file that cannot be opened.
func (s *store) install() error {
	if err := s.file.Sync(); err != nil {
		return err
	}
	if err := os.Rename(s.file.Name(), s.path); err != nil || !s.durable {
		return err
	}
	dir, err := os.Open(filepath.Dir(s.path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (s *store) Close() error { return errors.Join(s.flush(), s.file.Close()) }

func (s *store) SaveMessageAndIncrNextSenderMsgSeqNum(_ int, message []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.write(message)
}

func (s *store) IterateMessages(first, last int, each func([]byte) error) error {
	for number := max(first, 1); number <= last; number++ {
		s.mu.Lock()
		file, offsets := s.file, s.offsets
		s.mu.Unlock()
		if number > len(offsets) {
			break
		}
		record, err := readRecord(io.NewSectionReader(file, offsets[number-1], recordMax))
		if err == nil {
			err = each(record[headerSize:])
		}
		if err != nil {
			return fmt.Errorf("resend message %d of %s: %w", number, s.path, err)
		}
	}
	return nil
}

func (s *store) NextSenderMsgSeqNum() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.offsets) + 1
}

func (s *store) NextTargetMsgSeqNum() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.expected
}

func (s *store) SetNextTargetMsgSeqNum(next int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expected = next
	return nil
}

func (s *store) IncrNextTargetMsgSeqNum() error {
	return s.SetNextTargetMsgSeqNum(s.NextTargetMsgSeqNum() + 1)
}

// An acceptor that keeps its messages and has no schedule makes no use of the rest of the interface.

func (*store) CreationTime() time.Time                { return time.Time{} }
func (*store) SetCreationTime(time.Time)              {}
func (*store) Refresh() error                         { return errors.ErrUnsupported }
func (*store) IncrNextSenderMsgSeqNum() error         { return errors.ErrUnsupported }
func (*store) SetNextSenderMsgSeqNum(int) error       { return errors.ErrUnsupported }
func (*store) SaveMessage(int, []byte) error          { return errors.ErrUnsupported }
func (*store) GetMessages(int, int) ([][]byte, error) { return nil, errors.ErrUnsupported }
