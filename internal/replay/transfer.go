package replay

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"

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
		info, err := file.Stat()
		if err != nil {
			return err
		}
		head, _ := binary.Append(nil, binary.LittleEndian, parcel{transferVersion, day, info.Size(), uint16(len(name))})
		if _, err := w.Write(append(head, name...)); err != nil {
			return err
		}
		sum := crc32.New(castagnoli)
		if _, err := io.CopyN(io.MultiWriter(w, sum), file, info.Size()); err != nil {
			return err
		}
		return binary.Write(w, binary.LittleEndian, sum.Sum32())
	})
	if err != nil {
		return fmt.Errorf("send the day's messages: %w", err)
	}
	return binary.Write(w, binary.LittleEndian, parcel{Version: transferVersion, Size: endOfTransfer})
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
	if err := os.MkdirAll(s.dayDir(p.Day), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(s.dayDir(p.Day), "*.part")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()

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
	// It is copied, not renamed: a log may have the file open, and goes on if the snapshot never arrives.
	own, err := os.OpenFile(s.path(key{p.Day, string(name)}), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Seek(0, io.SeekStart); err == nil {
		_, err = io.Copy(own, file)
	}
	return cmp.Or(err, own.Close())
}
