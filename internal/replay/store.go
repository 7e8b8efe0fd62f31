package replay

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"github.com/lastcall/lastcall/book"
)

// Store is a directory of logs, with a directory for each day.
type Store struct {
	dir string

	mu sync.Mutex
	// marked is the latest day that was put in a snapshot, and keep the one before it:
	// a journal that falls back on an older snapshot still finds its files.
	marked, keep book.Date
}

// NewStore returns the store in a directory, which is made when it is first needed.
func NewStore(dir string) *Store { return &Store{dir: dir} }

func (s *Store) dayDir(day book.Date) string {
	return filepath.Join(s.dir, fmt.Sprintf("%08d", int32(day)))
}

// path escapes the name, which may be a user's, so that it names a file in the day's directory and nothing else.
func (s *Store) path(day book.Date, name string) string {
	return filepath.Join(s.dayDir(day), url.PathEscape(name)+extension)
}

const extension = ".bin"

// Create starts a log, in place of any of the same day and name. It keeps up to memory bytes of the latest messages
// in memory, or a default if that is zero, and writes to its file when those are used up.
func (s *Store) Create(day book.Date, name string, memory int) (*Log, error) {
	return s.open(mark{Day: day, Next: 1}, name, memory)
}

// mark is the part of a snapshot that stands for a log. The name follows it.
type mark struct {
	Version  uint8
	Day      book.Date
	Next     uint64
	Size     int64
	Checksum uint32
	NameSize uint16
}

const markVersion = 1

// AppendMark appends what Restore needs to bring the log back to this point.
// The snapshot that holds it must be saved through Checkpoint.
func (l *Log) AppendMark(dst []byte) ([]byte, error) {
	if err := l.flush(); err != nil {
		return dst, err
	}
	s := l.store
	s.mu.Lock()
	if l.day > s.marked {
		s.marked, s.keep = l.day, s.marked
	}
	s.mu.Unlock()
	dst, err := binary.Append(dst, binary.LittleEndian, mark{markVersion, l.day, l.Next(), l.written, l.checksum, uint16(len(l.name))})
	return append(dst, l.name...), err
}

// Restore returns the log as it was at the mark that data starts with, and the rest of data.
func (s *Store) Restore(data []byte, memory int) (l *Log, rest []byte, err error) {
	var m mark
	n, err := binary.Decode(data, binary.LittleEndian, &m)
	switch {
	case err != nil || len(data)-n < int(m.NameSize) || m.Size < 0:
		return nil, nil, errors.New("the snapshot's mark of a message log is damaged")
	case m.Version != markVersion:
		return nil, nil, fmt.Errorf("the snapshot's mark of a message log has version %d, and this program reads %d", m.Version, markVersion)
	}
	end := n + int(m.NameSize)
	l, err = s.open(m, string(data[n:end]), memory)
	return l, data[end:], err
}

func (s *Store) open(m mark, name string, memory int) (*Log, error) {
	if err := os.MkdirAll(s.dayDir(m.Day), 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(s.path(m.Day, name), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	l := &Log{
		store: s, day: m.Day, name: name, file: file, tail: make([]byte, cmp.Or(memory, defaultMemory)),
		index: make([]place, 0, indexSize), stride: firstStride,
	}
	l.addPlace(place{number: 1})
	if err := l.load(m); err != nil {
		file.Close()
		return nil, fmt.Errorf("%s is not as the snapshot left it: %w", file.Name(), err)
	}
	return l, nil
}

// Checkpoint makes every log durable, calls save to store a snapshot that holds their marks,
// and then deletes the days that no snapshot needs any more. It may run beside the logs' owner.
func (s *Store) Checkpoint(save func() error) error {
	s.mu.Lock()
	keep := s.keep
	s.mu.Unlock()
	if err := s.sync(); err != nil {
		return err
	}
	if err := save(); err != nil {
		return err
	}
	days, err := s.days()
	for _, day := range days {
		if day < keep {
			err = cmp.Or(err, os.RemoveAll(s.dayDir(day)))
		}
	}
	return err
}

func (s *Store) days() ([]book.Date, error) {
	entries, err := os.ReadDir(s.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var days []book.Date
	for _, entry := range entries {
		if day, err := strconv.ParseInt(entry.Name(), 10, 32); err == nil && entry.IsDir() {
			days = append(days, book.Date(day))
		}
	}
	return days, err
}

// eachLog calls visit for the file of every log.
func (s *Store) eachLog(visit func(day book.Date, name string, file *os.File) error) error {
	days, err := s.days()
	if err != nil {
		return err
	}
	for _, day := range days {
		entries, err := os.ReadDir(s.dayDir(day))
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if filepath.Ext(entry.Name()) != extension {
				continue
			}
			name, err := url.PathUnescape(entry.Name()[:len(entry.Name())-len(extension)])
			if err != nil {
				continue
			}
			file, err := os.Open(filepath.Join(s.dayDir(day), entry.Name()))
			if err != nil {
				return err
			}
			if err := cmp.Or(visit(day, name, file), file.Close()); err != nil {
				return err
			}
		}
	}
	return nil
}

// sync makes the files durable, and the directory entries that lead to them.
func (s *Store) sync() error {
	dirs := map[string]bool{}
	err := s.eachLog(func(day book.Date, _ string, file *os.File) error {
		dirs[s.dayDir(day)], dirs[s.dir], dirs[filepath.Dir(s.dir)] = true, true, true
		return file.Sync()
	})
	if err != nil {
		return err
	}
	for name := range dirs {
		dir, err := os.Open(name)
		if err != nil {
			return err
		}
		if err := cmp.Or(dir.Sync(), dir.Close()); err != nil {
			return err
		}
	}
	return nil
}
