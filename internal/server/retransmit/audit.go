package retransmit

import (
	"errors"
	"fmt"
	"os"

	"github.com/lastcall/lastcall/book"
)

// Audit holds a store's files against a replay of the journal. It is the Tap of the store that the replay writes to.
type Audit struct {
	store  *Store
	marked map[key]int64
	day    book.Date // of the latest mark
	open   map[key]*audited
	// Bytes counts those that were compared.
	Bytes int64
}

type audited struct {
	file       *os.File    // nil if there is none
	comparison *comparison // nil if there is nothing to compare
}

// NewAudit returns an audit, which must be closed. It takes the prefixes that the newest snapshot has marked.
func (s *Store) NewAudit(marked []Prefix) *Audit {
	a := &Audit{store: s, marked: map[key]int64{}, open: map[key]*audited{}}
	for _, p := range marked {
		a.marked[p.key()], a.day = p.Size, max(a.day, p.Day)
	}
	return a
}

// Take is a Tap. A file may be missing or short: those of old days are deleted, and the latest messages are in memory.
func (a *Audit) Take(day book.Date, name string, offset int64, frames []byte) error {
	k := key{day, name}
	if offset == 0 {
		a.closeIf(func(open key) bool { return open == k || open.day < day })
	}
	stream, err := a.stream(k, offset)
	if err != nil || stream.comparison == nil {
		return err
	}
	a.Bytes += min(int64(len(frames)), stream.comparison.left)
	d, err := stream.comparison.next(offset, frames)
	switch synced := day < a.day || d.holeAt < a.marked[k]; {
	case err != nil:
		return err
	case d.bits > 0:
		return fmt.Errorf("%s differs at byte %d from what the journal gives", stream.file.Name(), d.bitsAt)
	case d.hole && synced:
		return fmt.Errorf("%s has lost what the journal gives at byte %d", stream.file.Name(), d.holeAt)
	}
	return nil
}

func (a *Audit) stream(k key, offset int64) (*audited, error) {
	if stream := a.open[k]; stream != nil {
		return stream, nil
	}
	stream := new(audited)
	a.open[k] = stream
	file, err := os.Open(a.store.path(k))
	if errors.Is(err, os.ErrNotExist) {
		return stream, nil
	}
	if err != nil {
		return nil, err
	}
	stream.file = file
	stream.comparison, err = newComparison(file, offset)
	return stream, err
}

// Close closes the files.
func (a *Audit) Close() { a.closeIf(func(key) bool { return true }) }

func (a *Audit) closeIf(done func(key) bool) {
	for k, stream := range a.open {
		if done(k) {
			stream.file.Close() // It was only read, or is nil.
			delete(a.open, k)
		}
	}
}
