package retransmit

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"sync"
)

// A log keeps in memory the running checksum that its file had at the end of each block, and a reader checks every
// block that it takes from the file. The marks need that checksum anyway, so the owner only has to note it.
const (
	blockSize    = sliceSize
	sumsPerChunk = 1024 // in chunks, so that a long day never has them all copied
)

// blockSums holds the checksums of the first 1, 2, 3... blocks of a file.
type blockSums struct {
	chunks []*[sumsPerChunk]uint32
	count  int64
}

func newBlockSums() blockSums {
	first := (*[sumsPerChunk]uint32)(prefaulted[uint32](sumsPerChunk))
	return blockSums{chunks: append(make([]*[sumsPerChunk]uint32, 0, 64), first)}
}

func (b *blockSums) add(sum uint32) {
	if b.count == int64(len(b.chunks))*sumsPerChunk {
		b.chunks = append(b.chunks, new([sumsPerChunk]uint32))
	}
	b.chunks[b.count/sumsPerChunk][b.count%sumsPerChunk] = sum
	b.count++
}

// ofFirst returns the checksum of so many blocks.
func (b *blockSums) ofFirst(blocks int64) uint32 {
	if blocks == 0 {
		return 0
	}
	return b.chunks[(blocks-1)/sumsPerChunk][(blocks-1)%sumsPerChunk]
}

// sum adds the bytes at an offset to the log's running checksum.
func (l *Log) sum(p []byte, offset int64) {
	for len(p) > 0 {
		n := min(int64(len(p)), blockSize-offset%blockSize)
		l.checksum = crc32.Update(l.checksum, castagnoli, p[:n])
		p, offset = p[n:], offset+n
		if offset%blockSize == 0 && l.file != nil {
			l.mu.Lock()
			l.sums.add(l.checksum)
			l.mu.Unlock()
		}
	}
}

// summer is a writer that gives sum the bytes of a file from its start.
type summer struct {
	log    *Log
	offset int64
}

func (s *summer) Write(p []byte) (int, error) {
	s.log.sum(p, s.offset)
	s.offset += int64(len(p))
	return len(p), nil
}

var blocks = sync.Pool{New: func() any { return new([blockSize]byte) }}

// readFiled fills p from an offset of the file. All of that must lie before base.
func (l *Log) readFiled(p []byte, offset int64) error {
	buffer := blocks.Get().(*[blockSize]byte)
	defer blocks.Put(buffer)
	for len(p) > 0 {
		number := offset / blockSize
		start := number * blockSize
		l.mu.Lock()
		filed := Prefix{l.day, l.name, l.base, l.baseChecksum}
		block, before, after := buffer[:min(blockSize, filed.Size-start)], l.sums.ofFirst(number), filed.Checksum
		if len(block) == blockSize {
			after = l.sums.ofFirst(number + 1)
		}
		l.mu.Unlock()

		_, err := l.file.ReadAt(block, start)
		switch {
		case errors.Is(err, os.ErrClosed):
			return err
		case err == io.EOF:
			return l.store.damaged(filed, fmt.Errorf("it ends before byte %d", start+int64(len(block))))
		case err != nil:
			return l.store.damaged(filed, err)
		case crc32.Update(before, castagnoli, block) != after:
			return l.store.damaged(filed, fmt.Errorf("bytes %d to %d have changed", start, start+int64(len(block))-1))
		}
		n := copy(p, block[offset-start:])
		p, offset = p[n:], offset+int64(n)
	}
	return nil
}
