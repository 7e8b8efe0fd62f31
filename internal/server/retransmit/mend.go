package retransmit

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/lastcall/lastcall/book"
)

// ErrDamaged says that a log's file no longer holds what was written to it. Nothing of that part has been passed on.
var ErrDamaged = errors.New("is damaged")

// Prefix is the start of a log as it ought to be. Its checksum lets a copy from anywhere be trusted.
type Prefix struct {
	Day      book.Date `json:"day"`
	Name     string    `json:"name"`
	Size     int64     `json:"size"`
	Checksum uint32    `json:"checksum"`
}

func (p Prefix) key() key { return key{p.Day, p.Name} }

// Path returns the file of a log.
func (s *Store) Path(p Prefix) string { return s.path(p.key()) }

// damaged notes that a prefix needs mending, and returns the error for whoever found that.
func (s *Store) damaged(p Prefix, cause error) error {
	s.mu.Lock()
	if known, ok := s.unmended[p.key()]; !ok || known.Size < p.Size {
		s.unmended[p.key()] = p
	}
	s.mu.Unlock()
	select {
	case s.alarm <- struct{}{}:
	default:
	}
	return fmt.Errorf("%s %w: %v", s.Path(p), ErrDamaged, cause)
}

// Alarm receives when damage has been found.
func (s *Store) Alarm() <-chan struct{} { return s.alarm }

// Unmended returns what is known to be damaged.
func (s *Store) Unmended() []Prefix {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Values(s.unmended), func(a, b Prefix) int { return cmp.Compare(s.Path(a), s.Path(b)) })
}

// Check reads prefixes from their files. It notes all that are not whole, and fails with ErrDamaged for the first.
func (s *Store) Check(prefixes ...Prefix) (err error) {
	for _, p := range prefixes {
		err = cmp.Or(err, s.check(p))
	}
	return err
}

func (s *Store) check(p Prefix) error {
	if p.Size == 0 {
		return nil
	}
	file, err := os.Open(s.Path(p))
	if errors.Is(err, os.ErrNotExist) {
		return s.damaged(p, errors.New("it is missing"))
	}
	if err != nil {
		return err
	}
	defer file.Close()
	if err := p.copy(io.Discard, file); err != nil {
		return s.damaged(p, err)
	}
	return nil
}

// copy copies the prefix's length, and fails unless that was the prefix.
func (p Prefix) copy(w io.Writer, r io.Reader) error {
	sum := crc32.New(castagnoli)
	n, err := io.CopyN(io.MultiWriter(w, sum), r, p.Size)
	switch {
	case err == io.EOF:
		return fmt.Errorf("it has only %d of its %d bytes", n, p.Size)
	case err == nil && sum.Sum32() != p.Checksum:
		return fmt.Errorf("its first %d bytes have changed", p.Size)
	}
	return err
}

// Request returns what to ask another node's Lend for.
func (p Prefix) Request() []byte {
	request, _ := json.Marshal(p) // It holds only numbers and a string.
	return request
}

// Lend writes a prefix for another node's Mend.
func (s *Store) Lend(request []byte, w io.Writer) error {
	var p Prefix
	if err := json.Unmarshal(request, &p); err != nil {
		return err
	}
	file, err := os.Open(s.Path(p))
	if err != nil {
		return err
	}
	defer file.Close()
	_, contents, err := s.contents(p.key(), file)
	if err != nil {
		return err
	}
	return p.copy(w, contents)
}

// Mend puts a copy of a prefix in its file, provided that it is the prefix. The log may be open meanwhile.
func (s *Store) Mend(p Prefix, r io.Reader) error {
	part, err := s.createPart(p.Day)
	if err != nil {
		return err
	}
	defer part.discard()
	if err := p.copy(part, r); err != nil {
		return fmt.Errorf("the copy of %s: %w", s.Path(p), err)
	}
	return s.mendWith(p, part)
}

func (s *Store) mendWith(p Prefix, part partFile) error {
	if err := part.copyTo(s.Path(p), p.Size); err != nil {
		return err
	}
	if err := s.sync(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unmended[p.key()] == p {
		delete(s.unmended, p.key())
	}
	return nil
}

// Rebuild mends prefixes from a replay of the journal. It is the Tap of the store that the replay writes to.
type Rebuild struct {
	store *Store
	parts map[key]*rebuilt
}

type rebuilt struct {
	want Prefix
	file partFile // nil until the replay has begun the log
	sum  uint32
}

// NewRebuild returns a rebuild of some prefixes, which must be closed.
func (s *Store) NewRebuild(prefixes []Prefix) *Rebuild {
	r := &Rebuild{store: s, parts: map[key]*rebuilt{}}
	for _, p := range prefixes {
		r.parts[p.key()] = &rebuilt{want: p}
	}
	return r
}

// Take is a Tap.
func (r *Rebuild) Take(day book.Date, name string, offset int64, frames []byte) (err error) {
	k := key{day, name}
	part := r.parts[k]
	if part == nil || offset >= part.want.Size || offset > 0 && part.file.File == nil {
		return nil
	}
	if part.file.File == nil {
		if part.file, err = r.store.createPart(day); err != nil {
			return err
		}
	}
	if offset == 0 { // A day that is planned anew begins its logs again.
		part.sum = 0
	}
	frames = frames[:min(int64(len(frames)), part.want.Size-offset)]
	part.sum = crc32.Update(part.sum, castagnoli, frames)
	if _, err := part.file.WriteAt(frames, offset); err != nil {
		return err
	}
	if offset+int64(len(frames)) < part.want.Size || part.sum != part.want.Checksum {
		return nil
	}
	delete(r.parts, k)
	defer part.file.discard()
	return r.store.mendWith(part.want, part.file)
}

// Done reports whether all the prefixes are mended.
func (r *Rebuild) Done() bool { return len(r.parts) == 0 }

// Left returns the file of a prefix that is not mended yet.
func (r *Rebuild) Left() (path string) {
	for k := range r.parts {
		path = max(path, r.store.path(k))
	}
	return path
}

// Close drops what is not whole.
func (r *Rebuild) Close() {
	for _, part := range r.parts {
		if part.file.File != nil {
			part.file.discard()
		}
	}
}
