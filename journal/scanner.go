package journal

import (
	"fmt"
	"io"

	"github.com/lastcall/lastcall/internal/journalfile"
)

// scanner reads the records of consecutive segments, and tells a torn tail from damage.
type scanner struct {
	fs    FS
	files []segmentFile
	*workspace

	at     int    // the index in files of the last segment entered, or -1
	data   []byte // its bytes, until the next is loaded over them
	offset int    // the end of the last good frame in data
	next   uint64 // the number of the next record

	entered []extent
	torn    int64 // set at the end: how many bytes follow the last good frame
}

// extent is how much of a segment holds good frames.
type extent struct {
	segmentFile
	used, size int
	torn       bool // more than zeros follows them
}

func newScanner(fs FS, files []segmentFile, w *workspace) *scanner {
	s := &scanner{fs: fs, files: files, workspace: w, at: -1, next: 1}
	if len(files) > 0 && files[0].archived {
		s.next = files[0].first
	}
	return s
}

// scan returns the next record, or io.EOF.
func (s *scanner) scan() ([]byte, error) {
	for {
		if s.at >= 0 {
			f := parseFrame(s.data, s.files[s.at].ordinal, s.offset)
			if f.valid {
				s.offset += f.size
				s.entered[s.at].used = s.offset
				if len(f.body) == 0 {
					continue
				}
				s.next++
				return f.body, nil
			}
			if usedLength(s.data[s.offset:]) > 0 {
				s.entered[s.at].torn = true
				return nil, s.judge(s.at, s.data, s.offset, f.size, "the record does not match its checksum")
			}
		}
		if err := s.enterNext(); err != nil {
			return nil, err
		}
	}
}

func (s *scanner) enterNext() error {
	i := s.at + 1
	if i == len(s.files) {
		return io.EOF
	}
	file := s.files[i]
	if i > 0 && file.ordinal != s.files[s.at].ordinal+1 {
		return s.damage(i, 0, fmt.Sprintf("segment %d, which comes before it, is missing", file.ordinal-1))
	}
	data, err := s.load(i)
	if err != nil {
		return err
	}
	h, ok := parseSegmentHeader(data)
	if ok && i == 0 && file.ordinal > 1 && !file.archived {
		s.next = h.first // Older segments have been moved away.
	}
	switch {
	case !ok && i == 0 && file.ordinal > 1:
		return s.damage(i, 0, "the header is not a segment's")
	case !ok:
		return s.judge(i, data, 0, segmentHeaderSize, "the header is not a segment's")
	case h.version != version:
		return versionError(file.path, h.version)
	case h.ordinal != file.ordinal:
		return s.damage(i, 0, fmt.Sprintf("its header calls it segment %d", h.ordinal))
	case h.first > s.next && i > 0:
		if data, err = s.load(s.at); err != nil {
			return err
		}
		return s.judge(s.at, data, min(s.offset, len(data)), frameHeaderSize, fmt.Sprintf("records up to %d are missing", h.first-1))
	case h.first != s.next || h.first == 0:
		return s.damage(i, 0, fmt.Sprintf("it starts with record %d", h.first))
	}
	s.at, s.data, s.offset = i, data, segmentHeaderSize
	file.first = h.first
	s.entered = append(s.entered, extent{file, s.offset, len(data), false})
	return nil
}

func (s *scanner) load(i int) (_ []byte, err error) {
	if !s.files[i].archived {
		s.segment, err = readFile(s.fs, s.files[i].path, s.segment, segmentSizeMax)
		return s.segment, err
	}
	if s.compressed, err = readFile(s.fs, s.files[i].path, s.compressed, 2*segmentSizeMax); err != nil {
		return nil, err
	}
	if s.segment, err = s.expand(s.segment, s.compressed, segmentSizeMax); err != nil {
		return nil, s.damage(i, 0, err.Error())
	}
	return s.segment, nil
}

// judge decides what the bad bytes at an offset of files[i] are, and returns io.EOF for a torn tail.
//
// A crash can spoil only what was not yet synced, and only by leaving zeros where it should have been. So the bytes
// are damage if they were once a whole frame, if a later frame vouches for them, or if any frame follows and they
// hold no sector of zeros.
func (s *scanner) judge(i int, data []byte, offset, size int, cause string) error {
	damage := s.damage(i, offset, cause)
	if offset > 0 && wasWhole(data, s.files[i].ordinal, offset) {
		return damage
	}
	hole := hasHole(data, offset, size)
	for k := i; k < len(s.files); k++ {
		if s.files[k].archived {
			return damage
		}
		if k > i {
			var err error
			if data, err = s.load(k); err != nil {
				return err
			}
			offset = 0
		}
		used := usedLength(data)
		s.torn += int64(max(0, used-offset))
		for offset < used {
			f := parseFrame(data, s.files[k].ordinal, offset)
			if f.valid && (!hole || f.vouchesFor(s.next)) {
				return damage
			}
			if f.valid || f.size > frameHeaderSize {
				offset += f.size
			} else {
				offset++
			}
		}
	}
	return io.EOF
}

func (s *scanner) damage(i, offset int, cause string) error {
	return &DamageError{File: s.files[i].path, Offset: int64(offset), Record: s.next, Cause: cause}
}

// reaches fails if the records, read to their end, stop short of a snapshot. They were synced before it was written.
func (s *scanner) reaches(d directory, snapshot uint64) error {
	if snapshot < s.next {
		return nil
	}
	cause := fmt.Sprintf("the records end here, but a snapshot was taken after record %d", snapshot)
	if s.at < 0 {
		return &DamageError{File: d.file(journalfile.Segment, 1), Record: s.next, Cause: cause}
	}
	return s.damage(s.at, s.offset, cause)
}
