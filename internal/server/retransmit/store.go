package retransmit

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"maps"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/book"
)

// Store is a directory of logs, with a directory for each day. All its logs have the same owner.
type Store struct {
	*directory
	shadow bool
	behind []*Log // those with a slice for WriteBehind

	tap      Tap
	restored []Prefix // of a shadow
}

// directory is what a store shares with its shadows.
type directory struct {
	dir string
	// Logger is told of damage that is mended in passing. Set it before the store is used.
	Logger *slog.Logger
	live   atomic.Bool // see Lead
	alarm  chan struct{}

	mu    sync.Mutex
	logs  map[*Log]bool // those that are open
	owed  map[key]int64 // the size in each log's latest mark
	filed map[key]int64 // and the size that is known to be in its file
	// kept holds the logs of earlier days that are still needed, each with the day of the latest snapshot that said so.
	kept map[key]book.Date
	// unmended holds what is known to be damaged.
	unmended map[key]Prefix
	found    map[key]*found // see Undo
	// marked is the latest day that was put in a snapshot, and keep the one before it:
	// a journal that falls back on an older snapshot still finds its files.
	marked, keep book.Date
}

// key names a log.
type key struct {
	day  book.Date
	name string
}

// NewStore returns the store in a directory, which is made when it is first needed.
func NewStore(dir string) *Store {
	return &Store{directory: &directory{
		dir: dir, logs: map[*Log]bool{}, owed: map[key]int64{}, filed: map[key]int64{}, kept: map[key]book.Date{},
		Logger: slog.New(slog.DiscardHandler), alarm: make(chan struct{}, 1), unmended: map[key]Prefix{}, found: map[key]*found{},
	}}
}

// Shadow returns a store for building a snapshot in the background. Its logs keep nothing and cannot be read, but
// given the same messages they give the same marks as the real ones, which Checkpoint then makes good.
func (s *Store) Shadow() *Store { return &Store{directory: s.directory, shadow: true} }

func (s *Store) dayDir(day book.Date) string {
	return filepath.Join(s.dir, fmt.Sprintf("%08d", int32(day)))
}

// path escapes the name, which may be a user's, so that it names a file in the day's directory and nothing else.
func (s *Store) path(k key) string {
	return filepath.Join(s.dayDir(k.day), url.PathEscape(k.name)+extension)
}

const extension = ".bin"

// Create starts a log, in place of any of the same day and name. It keeps up to memory bytes of the latest messages
// in memory, or a default if that is zero, and writes to its file when those are used up, or sooner
// through WriteBehind.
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

func (m mark) prefix(name string) Prefix { return Prefix{m.Day, name, m.Size, m.Checksum} }

// AppendMark appends what Restore needs to bring the log back to this point.
// The snapshot that holds it must be saved through Checkpoint.
func (l *Log) AppendMark(dst []byte) []byte {
	s := l.store
	s.mu.Lock()
	s.owed[l.key] = l.Size()
	if l.day > s.marked {
		s.marked, s.keep = l.day, s.marked
	}
	s.mu.Unlock()
	return l.Mark(dst)
}

// Mark is AppendMark for a log that is about to be closed. A later snapshot that holds this mark must call Keep.
func (l *Log) Mark(dst []byte) []byte {
	m := mark{markVersion, l.day, l.Next(), l.Size(), crc32.Update(l.checksum, castagnoli, l.held()), uint16(len(l.name))}
	dst, _ = binary.Append(dst, binary.LittleEndian, m) // It fails only on a type without a fixed size.
	return append(dst, l.name...)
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
	name := string(data[n:end])
	if s.shadow {
		s.restored = append(s.restored, m.prefix(name))
	}
	l, err = s.open(m, name, memory)
	return l, data[end:], err
}

func (s *Store) open(m mark, name string, memory int) (*Log, error) {
	l := &Log{store: s, key: key{m.Day, name}, base: m.Size, checksum: m.Checksum, baseChecksum: m.Checksum, indexFrom: math.MaxInt64}
	l.size.Store(m.Size)
	l.next.Store(m.Next)
	if s.shadow {
		return l, nil
	}
	err := os.MkdirAll(s.dayDir(m.Day), 0o700)
	if err != nil {
		return nil, err
	}
	if l.file, err = os.OpenFile(s.path(l.key), os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return nil, err
	}
	l.tail, l.index, l.stride = prefaulted[byte](cmp.Or(memory, defaultMemory)), prefaulted[place](indexSize)[:0], firstStride
	l.addPlace(place{number: 1})
	if err := l.load(m); err != nil {
		l.file.Close()
		return nil, s.damaged(m.prefix(name), err)
	}
	if err := l.recover(); err != nil {
		l.file.Close()
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.logs[l], s.filed[l.key] = true, m.Size
	if m.Size > 0 { // It comes from a snapshot. Without this, a server that restarts daily would delete nothing.
		s.marked = max(s.marked, m.Day)
	}
	return l, nil
}

// prefaulted returns a slice that has been written once. The kernel would otherwise supply each page at its first use,
// while an order waited.
func prefaulted[T any](n int) []T {
	s := make([]T, n)
	clear(s)
	return s
}

func (s *Store) openLogs() []*Log {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.logs))
}

func (s *Store) forget(l *Log) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.logs, l)
}

// Checkpoint makes all that has been marked durable, calls save to store the snapshot that holds the marks,
// and then deletes the days that no snapshot needs any more. It may run beside the logs' owner.
func (s *Store) Checkpoint(save func() error) error {
	s.mu.Lock()
	keep, owed := s.keep, maps.Clone(s.owed)
	s.mu.Unlock()
	for k, size := range owed {
		if k.day < keep {
			continue
		}
		if err := s.cover(k, size); err != nil {
			return err
		}
	}
	if err := s.sync(); err != nil {
		return err
	}
	s.forgetFound()
	if err := save(); err != nil {
		return err
	}
	s.mu.Lock()
	past := func(k key, _ int64) bool { return k.day < keep }
	maps.DeleteFunc(s.owed, past)
	maps.DeleteFunc(s.filed, past)
	s.mu.Unlock()
	return s.prune(keep)
}

// lagLimit is how long a checkpoint waits for a log to get as far as its shadow.
const lagLimit = 5 * time.Second

// cover gets the first size bytes of a log into its file.
func (s *Store) cover(k key, size int64) error {
	for start := time.Now(); time.Since(start) < lagLimit; time.Sleep(time.Millisecond) {
		for _, l := range s.openLogs() {
			if l.key != k {
				continue
			}
			if err := l.persist(); err != nil && !errors.Is(err, os.ErrClosed) {
				return err
			}
		}
		s.mu.Lock()
		filed := s.filed[k]
		s.mu.Unlock()
		if filed >= size {
			return nil
		}
	}
	return fmt.Errorf("%s lacks some of the %d bytes that the snapshot counts on", s.path(k), size)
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
