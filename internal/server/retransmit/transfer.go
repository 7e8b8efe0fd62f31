package retransmit

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/book"
)

// parcel comes before each file of a transfer: then the log's name, its bytes, and their checksum.
// One with Size endOfTransfer closes the transfer.
type parcel struct {
	Version  uint8
	Day      book.Date
	Size     int64
	NameSize uint16
}

const (
	transferVersion = 1
	endOfTransfer   = -1
)

// Export streams all logs to another node, which is about to be sent a snapshot. The files only grow, and are the
// same on every node, so whatever they hold now includes what any earlier snapshot marked.
func (s *Store) Export(w io.Writer) error {
	err := s.eachLog(func(day book.Date, name string, file *os.File) error {
		size, contents, err := s.contents(key{day, name}, file)
		if err != nil {
			return err
		}
		head, _ := binary.Append(nil, binary.LittleEndian, parcel{transferVersion, day, size, uint16(len(name))})
		if _, err := w.Write(append(head, name...)); err != nil {
			return err
		}
		sum := crc32.New(castagnoli)
		if _, err := io.CopyN(io.MultiWriter(w, sum), contents, size); err != nil {
			return err
		}
		return binary.Write(w, binary.LittleEndian, sum.Sum32())
	})
	if err != nil {
		return fmt.Errorf("send the day's messages: %w", err)
	}
	return binary.Write(w, binary.LittleEndian, parcel{Version: transferVersion, Size: endOfTransfer})
}

// Files calls each for every log, with the path of its file within the store.
func (s *Store) Files(each func(path string, size int64, contents io.Reader) error) error {
	return s.eachLog(func(day book.Date, name string, file *os.File) error {
		size, contents, err := s.contents(key{day, name}, file)
		if err != nil {
			return err
		}
		path, err := filepath.Rel(s.dir, file.Name())
		if err != nil {
			return err
		}
		return each(path, size, contents)
	})
}

// contents returns all that is known of a log. What an open log has is checked as it is read. The rest is checked
// by whoever opens the copy.
func (s *Store) contents(k key, file *os.File) (int64, io.Reader, error) {
	info, err := file.Stat()
	if err != nil {
		return 0, nil, err
	}
	var longest *Log
	for _, l := range s.openLogs() {
		if l.key == k && (longest == nil || l.Size() > longest.Size()) {
			longest = l
		}
	}
	if longest == nil {
		return info.Size(), file, nil
	}
	checked := longest.Size()
	rest := max(0, info.Size()-checked)
	return checked + rest, io.MultiReader(io.NewSectionReader(longest, 0, checked), io.NewSectionReader(file, checked, rest)), nil
}

// Import durably stores what Export sent, and reads no further. Logs may be open meanwhile.
func (s *Store) Import(r io.Reader) error {
	for {
		var p parcel
		err := binary.Read(r, binary.LittleEndian, &p)
		switch {
		case err != nil:
		case p.Version != transferVersion:
			err = fmt.Errorf("they have version %d, and this program reads %d", p.Version, transferVersion)
		case p.Size == endOfTransfer:
			return s.sync()
		default:
			err = s.receive(r, p)
		}
		if err != nil {
			return fmt.Errorf("receive the day's messages: %w", err)
		}
	}
}

func (s *Store) receive(r io.Reader, p parcel) error {
	name := make([]byte, p.NameSize)
	if _, err := io.ReadFull(r, name); err != nil {
		return err
	}
	file, err := s.createPart(p.Day)
	if err != nil {
		return err
	}
	defer file.discard()

	sum := crc32.New(castagnoli)
	if _, err := io.CopyN(io.MultiWriter(file, sum), r, p.Size); err != nil {
		return err
	}
	var sent uint32
	if err := binary.Read(r, binary.LittleEndian, &sent); err != nil {
		return err
	}
	if sent != sum.Sum32() {
		return errors.New("their checksum is wrong")
	}
	defer s.forgetFound()
	return file.copyTo(s.path(key{p.Day, string(name)}), p.Size)
}

// partFile holds bytes for a log until they have been checked.
type partFile struct{ *os.File }

func (s *Store) createPart(day book.Date) (partFile, error) {
	if err := os.MkdirAll(s.dayDir(day), 0o700); err != nil {
		return partFile{}, err
	}
	file, err := os.CreateTemp(s.dayDir(day), "*.part")
	return partFile{file}, err
}

// copyTo does not rename the file, since a log may have its own open.
func (f partFile) copyTo(path string, size int64) error {
	own, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(own, io.NewSectionReader(f, 0, size))
	return cmp.Or(err, own.Close())
}

func (f partFile) discard() {
	f.Close()
	os.Remove(f.Name())
}
