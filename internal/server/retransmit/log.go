// Package retransmit keeps a day's sequenced messages, so that they can be sent again from any number: the feed's,
// and those of each order-entry port.
//
// The messages are a function of the journal. So a file needs no sync until a snapshot is taken, the snapshot
// holds only a mark of how far the file went, and recovery writes the rest again from there.
//
// What lies past a log's end is never sent. A recovery compares it with what it writes, and on a cluster's node it
// may be what a transfer has just brought for a snapshot that is still on its way.
//
// Every byte that is read from a file is checked against a checksum, and a damaged file can be mended from any copy
// that has that checksum.
//
// A file is nothing but frames: a big-endian length in two bytes, then that many bytes. That is at once the framing
// of SoupBinTCP, of MoldUDP64 and of an ITCH file, so stored bytes go out as they are.
package retransmit

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/book"
)

const (
	defaultMemory = 64 << 10

	// The index starts with a place about every firstStride bytes. When it is full every other place is dropped,
	// so its size does not depend on the length of the day.
	indexSize   = 4096
	firstStride = 1 << 10
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Log is one stream of messages, numbered from 1. Its owner alone calls Append and AppendMark; anyone may read.
type Log struct {
	store *Store
	key
	file *os.File // nil in a shadow

	// Readers see bytes up to size, which the owner stores after them, and before next.
	size atomic.Int64
	next atomic.Uint64

	// The owner takes the lock only to move base or to add to the index, and readers never hold it over I/O.
	mu    sync.Mutex
	base  int64  // the offset of tail[0]
	tail  []byte // holds the bytes from base to size
	index []place

	sums         blockSums
	baseChecksum uint32 // of the bytes before base

	stride, indexFrom int64       // the next place is the first frame at or after indexFrom
	checksum          uint32      // of the bytes that have been written
	recovery          *comparison // nil once past what the file held when it was opened
	flipped           int64       // bits in which it has differed
	queued            bool        // it is in store.behind
	err               error
}

// place says where a message starts.
type place struct {
	number uint64
	offset int64
}

// Day returns the day that the log belongs to.
func (l *Log) Day() book.Date { return l.day }

// Next returns the number that the next message will get.
func (l *Log) Next() uint64 { return l.next.Load() }

// Size returns the offset at which the next message will start.
func (l *Log) Size() int64 { return l.size.Load() }

// Append adds whole frames. After an error the log takes no more.
func (l *Log) Append(frames []byte) error {
	if l.err != nil {
		return l.err
	}
	size := l.size.Load()
	if l.recovery != nil {
		l.err = l.compare(size, frames)
		if l.err != nil {
			return l.err
		}
	}
	if int(size-l.base)+len(frames) <= len(l.tail) {
		copy(l.tail[size-l.base:], frames)
	} else if err := l.spill(frames); err != nil {
		return err
	}
	next := l.next.Load()
	for at := 0; at < len(frames); at += 2 + int(binary.BigEndian.Uint16(frames[at:])) {
		if size+int64(at) >= l.indexFrom {
			l.addPlace(place{next, size + int64(at)})
		}
		next++
	}
	l.size.Store(size + int64(len(frames)))
	l.next.Store(next)
	l.enqueue()
	return nil
}

// spill empties the tail into the file and starts it anew with frames, or writes them too if they are too many.
func (l *Log) spill(frames []byte) error {
	end := l.write(l.held(), l.base)
	if len(frames) > len(l.tail) {
		end, frames = l.write(frames, end), nil
	}
	if l.err != nil {
		return l.err
	}
	l.mu.Lock()
	l.base, l.baseChecksum = end, l.checksum
	l.mu.Unlock()
	copy(l.tail, frames)
	return nil
}

func (l *Log) write(p []byte, offset int64) (end int64) {
	switch {
	case l.err != nil || len(p) == 0:
	case l.file != nil:
		_, l.err = l.file.WriteAt(p, offset)
	case l.store.tap != nil:
		l.err = l.store.tap(l.day, l.name, offset, p)
	}
	l.sum(p, offset)
	return offset + int64(len(p))
}

// held returns the bytes that are in memory.
func (l *Log) held() []byte { return l.tail[:l.size.Load()-l.base] }

// persist writes the tail to the file from any goroutine. The owner will write the same bytes there again.
func (l *Log) persist() error {
	l.mu.Lock()
	base, held := l.base, slices.Clone(l.tail[:max(0, l.size.Load()-l.base)])
	l.mu.Unlock()
	if _, err := l.file.WriteAt(held, base); err != nil {
		return err
	}
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	l.store.filed[l.key] = max(l.store.filed[l.key], base+int64(len(held)))
	return nil
}

func (l *Log) addPlace(p place) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.index) == indexSize {
		for i := range indexSize / 2 {
			l.index[i] = l.index[2*i]
		}
		l.index, l.stride = l.index[:indexSize/2], 2*l.stride
	}
	l.index, l.indexFrom = append(l.index, p), p.offset+l.stride
}

// ReadAt copies the bytes from an offset on. At the end of the log it copies fewer, with no error.
func (l *Log) ReadAt(p []byte, offset int64) (int, error) {
	l.mu.Lock()
	p = p[:max(0, min(int64(len(p)), l.size.Load()-offset))]
	filed := max(0, min(int64(len(p)), l.base-offset))
	if filed < int64(len(p)) {
		copy(p[filed:], l.tail[offset+filed-l.base:])
	}
	l.mu.Unlock()
	if filed > 0 {
		if err := l.readFiled(p[:filed], offset); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

var scratch = sync.Pool{New: func() any { return new([16 << 10]byte) }}

// Offset returns where a message starts. Its number runs from 1 to Next.
func (l *Log) Offset(number uint64) (int64, error) {
	if next := l.Next(); number < 1 || number > next {
		return 0, fmt.Errorf("there is no message %d: the next is %d", number, next)
	}
	l.mu.Lock()
	i, found := slices.BinarySearchFunc(l.index, number, func(p place, n uint64) int { return cmp.Compare(p.number, n) })
	if !found {
		i--
	}
	from := l.index[i]
	l.mu.Unlock()

	buf := scratch.Get().(*[16 << 10]byte)
	defer scratch.Put(buf)
	for from.number < number {
		n, err := l.ReadAt(buf[:], from.offset)
		if err != nil {
			return 0, err
		}
		if n < 2 {
			return 0, fmt.Errorf("%s is damaged before message %d", l.file.Name(), number)
		}
		at := 0
		for ; at+2 <= n && from.number < number; from.number++ {
			at += 2 + int(binary.BigEndian.Uint16(buf[at:]))
		}
		from.offset += int64(at)
	}
	return from.offset, nil
}

// load indexes the first bytes of the file, and checks them against a mark.
func (l *Log) load(m mark) error {
	l.sums, l.checksum = newBlockSums(), 0
	in := bufio.NewReaderSize(io.TeeReader(io.NewSectionReader(l.file, 0, m.Size), &summer{log: l}), defaultMemory)
	at := place{number: 1}
	for at.offset < m.Size {
		if at.offset >= l.indexFrom {
			l.addPlace(at)
		}
		size := 2
		length, err := in.Peek(size)
		if err == nil {
			size, err = in.Discard(size + int(binary.BigEndian.Uint16(length)))
		}
		if err != nil {
			return fmt.Errorf("message %d at byte %d is missing or cut short: %w", at.number, at.offset, err)
		}
		at = place{at.number + 1, at.offset + int64(size)}
	}
	if at.number != m.Next || l.checksum != m.Checksum {
		return fmt.Errorf("its first %d bytes have changed", m.Size)
	}
	return nil
}

// recover readies a log for what its file holds beyond its end.
func (l *Log) recover() (err error) {
	if l.recovery, err = newComparison(l.file, l.Size()); err != nil {
		return err
	}
	if l.store.live.Load() {
		return l.dropRest()
	}
	return l.noteSize()
}

// Close writes out what is still in memory. Reads of older messages fail from then on.
func (l *Log) Close() error {
	if l.file == nil {
		return nil
	}
	l.dequeue()
	err := l.persist()
	l.store.forget(l)
	return cmp.Or(err, l.file.Close())
}
