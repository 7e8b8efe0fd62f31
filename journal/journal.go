package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/journalfile"
)

const (
	segmentSizeDefault = 64 << 20
	segmentSizeMin     = sectorSize

	// bufferMax is how much the writer buffers under Sync before it writes.
	bufferMax = 1 << 20
)

// Options says how a journal is written. The zero value is ready to use.
type Options struct {
	Durability Durability
	// SegmentSize is what segments grow to, from 512 bytes to 256 MiB. Zero means 64 MiB.
	SegmentSize int
	// FS is the file system, or nil for the real one.
	FS FS
	// Inline starts no goroutine, and leaves Append to make and compress segments. This lets a simulation repeat
	// exactly.
	Inline bool
	// RememberTorn makes Torn also count the bytes that earlier calls of Open cut off, until ForgetTorn is called. A
	// disk that has lost its last sector looks like a torn write, so a replica must remember the cut until its peers
	// have sent it the lost records.
	RememberTorn bool
}

// Journal is the Log of a single node.
type Journal struct {
	options Options
	dir     directory
	lock    io.Closer
	torn    int64

	// The writer's own.
	replay   *scanner
	replayed uint64
	tail     *segment
	last     uint64
	buffer   []byte // under Sync, the end of tail that is not yet written
	helpAt   int    // the offset in tail at which to call for help

	committed atomic.Uint64
	synced    atomic.Uint64
	failure   atomic.Pointer[error]

	idle   atomic.Pointer[workspace] // left by the last Read
	saving sync.Mutex
	upkeep
}

var _ Log = (*Journal)(nil)

// Torn returns how many bytes of an unfinished write Open cut off.
func (j *Journal) Torn() int64 { return j.torn }

// Next returns the next of the records that are already in the journal, and then io.EOF.
func (j *Journal) Next() ([]byte, error) {
	if j.replayed >= j.last {
		j.replay = nil
		return nil, io.EOF
	}
	if j.replay == nil {
		l, err := j.dir.list()
		if err != nil {
			return nil, err
		}
		j.replay = newScanner(j.dir.fs, l.from(j.replayed+1), new(workspace))
	}
	for {
		record, err := j.replay.scan()
		switch n := j.replay.next - 1; {
		case err == io.EOF:
			return nil, fmt.Errorf("%s: record %d has gone since the journal was opened", j.dir.path, n+1)
		case err != nil:
			return nil, err
		case n > j.replayed+1:
			return nil, j.replay.damage(0, 0, fmt.Sprintf("records %d to %d, which come before it, are missing", j.replayed+1, n-1))
		case n == j.replayed+1:
			j.replayed = n
			return record, nil
		}
	}
}

// Append adds a record after the last one. After the first Append, Next returns no more records.
func (j *Journal) Append(record []byte) error {
	if err := j.err(); err != nil {
		return err
	}
	if len(record) == 0 || len(record) > MaxRecord {
		return j.fail(fmt.Errorf("a record is 1 to %d bytes long, not %d", MaxRecord, len(record)))
	}
	// Room for one more frame is kept, for the mark of a clean stop.
	if room := len(record) + 2*frameOverhead; j.tail.used+room > j.tail.size {
		if err := j.rotate(room); err != nil {
			return j.fail(err)
		}
	}
	if err := j.put(record); err != nil {
		return j.fail(err)
	}
	j.last++
	j.replayed = j.last
	if j.tail.used >= j.helpAt {
		j.callForHelp()
	}
	if len(j.buffer) >= bufferMax {
		return j.fail(j.flush())
	}
	return nil
}

// Commit makes all the records as durable as the options say, and returns the number of the last one. A call that finds
// nothing to commit may spend a few microseconds on making later appends quick, so an idle writer should keep calling.
func (j *Journal) Commit() (uint64, error) {
	committed := j.committed.Load()
	if err := j.err(); err != nil {
		return committed, err
	}
	if committed == j.last {
		j.tail.readyWhileIdle()
		return committed, nil
	}
	if j.options.Durability == Sync {
		if err := j.syncTail(); err != nil {
			return committed, j.fail(err)
		}
	}
	j.committed.Store(j.last)
	return j.last, nil
}

// Compare does nothing: a single node has nobody to compare with.
func (j *Journal) Compare(n, digest uint64) {}

// Notify does nothing: Next and Commit finish their work before they return.
func (j *Journal) Notify(wake func()) {}

// Close syncs what was appended, marks the stop as clean and unlocks the directory. If the journal has failed, it
// only unlocks, and returns that failure.
func (j *Journal) Close() error {
	j.saving.Lock()
	defer j.saving.Unlock()
	if j.lock == nil {
		return nil
	}
	j.stopHelpers()
	err := j.err()
	if err == nil {
		err = errors.Join(j.seal(), j.archiveErr)
	}
	j.fail(os.ErrClosed)
	err = errors.Join(err, j.release())
	j.lock = nil
	return err
}

func (j *Journal) seal() error {
	if err := j.flush(); err != nil {
		return err
	}
	if err := j.syncThrough(j.last); err != nil || j.tail.used+frameOverhead > j.tail.size {
		return err
	}
	if err := j.put(nil); err != nil {
		return err
	}
	return j.syncTail()
}

func (j *Journal) release() error {
	var err error
	for _, s := range append(j.retired, j.tail, j.spare) {
		if s != nil {
			err = errors.Join(err, s.close())
		}
	}
	return errors.Join(err, j.lock.Close())
}

func (j *Journal) err() error {
	if err := j.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// fail makes an error final. After a failed sync the kernel may have dropped the pages and marked them clean, so a
// second sync that succeeds proves nothing.
func (j *Journal) fail(err error) error {
	if err == nil {
		return nil
	}
	j.failure.CompareAndSwap(nil, new(err))
	return j.err()
}

// put writes a frame, and first the header of a segment that lacks it.
func (j *Journal) put(body []byte) (err error) {
	s := j.tail
	if s.memory != nil {
		// The space is reserved, but a disk that fails, or one that copies on write, can still refuse a page.
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		defer func() {
			if r := recover(); r != nil {
				if _, fault := r.(interface{ Addr() uintptr }); !fault {
					panic(r)
				}
				err = fmt.Errorf("write %s: the disk refused a page", j.dir.file(journalfile.Segment, s.ordinal))
			}
		}()
	}
	if s.used == 0 {
		putSegmentHeader(j.claim(segmentHeaderSize), s.ordinal, s.first)
	}
	offset := s.used
	putFrame(j.claim(frameOverhead+len(body)), s.ordinal, offset, j.synced.Load(), body)
	return nil
}

// claim returns the memory for the next n bytes of the tail.
func (j *Journal) claim(n int) []byte {
	s := j.tail
	s.used += n
	if s.memory != nil {
		s.readyThrough(s.used, writerSlice)
		return s.memory[s.used-n : s.used]
	}
	j.buffer = slices.Grow(j.buffer, n)[:len(j.buffer)+n]
	return j.buffer[len(j.buffer)-n:]
}

func (j *Journal) flush() error {
	if len(j.buffer) == 0 {
		return nil
	}
	_, err := j.tail.file.WriteAt(j.buffer, int64(j.tail.used-len(j.buffer)))
	j.buffer = j.buffer[:0]
	return err
}

// syncTail is only for when the segments before the tail are synced.
func (j *Journal) syncTail() error {
	if err := j.flush(); err != nil {
		return err
	}
	if err := j.tail.file.Sync(); err != nil {
		return err
	}
	j.synced.Store(j.last)
	return nil
}

// rotate retires the tail for a segment with the given room.
func (j *Journal) rotate(room int) error {
	if j.options.Durability == Sync && j.synced.Load() < j.last {
		if err := j.syncTail(); err != nil {
			return err
		}
	}
	old := j.tail
	if old.used == 0 {
		// It is too small for its first record, and still needs a header to keep the chain whole.
		if err := j.seal(); err != nil {
			return err
		}
	}
	next, err := j.takeSpare(old, segmentHeaderSize+room)
	if err != nil {
		return err
	}
	old.last, next.first = j.last, j.last+1
	j.mu.Lock()
	j.tail, j.retired = next, append(j.retired, old)
	j.mu.Unlock()
	j.helpAt = 0
	j.callArchiver()
	return nil
}
