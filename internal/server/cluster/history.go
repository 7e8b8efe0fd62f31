package cluster

import (
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/lastcall/lastcall/journal"
)

const (
	// batchSize is where a batch ends, unless Raft has taken it sooner.
	batchSize = 256 << 10
	// recordMax leaves room for what the node's journal adds to a record.
	recordMax = journal.MaxRecord - 1024
)

// history is what the goroutine that runs Raft shares with those of the engine.
type history struct {
	journal *journal.Journal
	poke    func() // tells Raft's goroutine that there are batches to propose

	mu       sync.Mutex
	image    image    // of all applied entries
	position uint64   // the journal's record that image stands for
	promises promises // as saved
	saved    uint64   // the index of an image that was just stored, until Raft has been told
	digests  digests
	moves    moves // the latest that a peer has told of
	unready  error // why the cluster can take no orders, as far as this node knows
	log      *log  // the one in use, if any
	err      error // why the node has stopped

	leading  uint64  // the term, once this node leads it and has applied all of the earlier ones
	proposed uint64  // the last record that Raft has taken from this leader
	pending  []batch // appended, and not yet proposed
}

func (h *history) current() image {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.image
}

// moved returns the address that an operator has given a place, or "".
func (h *history) moved(place int) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.moves.Index > h.image.Index {
		return h.moves.Addresses[place]
	}
	return h.image.Addresses[place]
}

// update changes the history, and then wakes the engine.
func (h *history) update(change func()) {
	h.mu.Lock()
	change()
	var wake func()
	if h.log != nil {
		wake = h.log.wake
	}
	h.mu.Unlock()
	if wake != nil {
		wake()
	}
}

// stop makes every log fail from now on.
func (h *history) stop(err error) {
	h.update(func() {
		if h.err == nil {
			h.err = err
		}
	})
}

// dismiss makes the log in use return journal.ErrRestart. The caller holds the lock.
func (h *history) dismiss() {
	h.pending = nil
	if h.log != nil {
		h.log.dismissed = true
	}
}

// open returns a new log, in place of the one in use.
func (h *history) open() *log {
	l := &log{history: h}
	h.update(h.dismiss)
	h.update(func() { h.log = l })
	return l
}

// log is the journal.Log of one life of an engine. That life ends when its leadership does.
type log struct {
	*history

	// Under the history's lock.
	dismissed bool
	writing   bool
	wake      func()

	// The engine's own.
	last   uint64 // the last record read or appended
	unread []byte // the rest of the batch that holds it
}

var _ journal.Log = (*log)(nil)

func (l *log) failure() error {
	if l.err == nil && l.dismissed {
		return journal.ErrRestart
	}
	return l.err
}

func (l *log) Snapshot() (n uint64, state []byte, err error) {
	n, state, err = l.ReadSnapshot()
	l.last, l.unread = n, nil
	return n, state, err
}

func (l *log) ReadSnapshot() (n uint64, state []byte, err error) {
	l.mu.Lock()
	im, err := l.image, l.failure()
	l.mu.Unlock()
	return im.Record, slices.Clone(im.state), err
}

func (l *log) Next() ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.last < l.image.Record {
		l.dismiss()
	}
	if err := l.failure(); err != nil {
		return nil, err
	}
	if len(l.unread) == 0 {
		// What an earlier engine of this term proposed is sure to commit or to die with the term, so it is waited for.
		if l.writing || l.leading != 0 && l.last >= max(l.proposed, l.image.lastRecord()) {
			l.writing = true
			return nil, io.EOF
		}
		if l.last == l.image.lastRecord() {
			return nil, nil
		}
		l.unread = l.image.after(l.last)[0].from(l.last + 1)
	}
	record, rest, _ := cutField(l.unread)
	l.last, l.unread = l.last+1, rest
	return record, nil
}

func (l *log) Read(from uint64, each func(n uint64, record []byte) error) error {
	l.mu.Lock()
	im, err := l.image, l.failure()
	l.mu.Unlock()
	if err != nil {
		return err
	}
	if from <= im.Record {
		return fmt.Errorf("record %d is behind the newest snapshot, which is after record %d", from, im.Record)
	}
	for _, b := range im.after(from - 1) {
		if err := b.each(from, each); err != nil {
			return err
		}
	}
	return nil
}

func (l *log) Append(record []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure() == nil && (!l.writing || len(record) == 0 || len(record) > recordMax) {
		l.err = fmt.Errorf("a leader that has read the whole log may append 1 to %d bytes, and this was %d", recordMax, len(record))
	}
	if err := l.failure(); err != nil {
		return err
	}
	l.last++
	end := len(l.pending) - 1
	if end < 0 || len(l.pending[end])+len(record) > batchSize {
		l.pending, end = append(l.pending, newBatch(l.last, len(record)+4)), end+1
	}
	l.pending[end] = l.pending[end].add(record)
	return nil
}

func (l *log) Commit() (uint64, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.failure(); err != nil {
		// The records that are committed by now may be another leader's, under the same numbers as this one's.
		return 0, err
	}
	if len(l.pending) > 0 {
		l.poke()
	}
	return min(l.last, l.image.lastRecord()), nil
}

func (l *log) SaveSnapshot(n uint64, state []byte) error {
	l.mu.Lock()
	im, position, promises, err := l.image, l.position, l.promises, l.failure()
	l.mu.Unlock()
	if err != nil || n <= im.Record {
		return err
	}
	if n > im.lastRecord() {
		return fmt.Errorf("a snapshot after record %d is ahead of the log, which has committed %d", n, im.lastRecord())
	}
	im.Record, im.state, im.batches = n, slices.Clone(state), im.after(n)
	if err := l.journal.SaveSnapshot(position, im.encode(promises)); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if live := &l.image; n > live.Record {
		live.Record, live.state, live.batches = n, im.state, slices.Clone(live.after(n))
		l.saved = max(l.saved, im.Index)
	}
	return nil
}

func (l *log) Compare(n, digest uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure() == nil {
		l.digests = l.digests.with(point{n, digest})
	}
}

func (l *log) Notify(wake func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wake = wake
}
