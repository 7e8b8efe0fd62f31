package tradelog

import (
	"fmt"
	"os"
	"slices"
	"unsafe"
)

// place is the number of a record, from 1.
type place int64

const nowhere place = 0

type record struct {
	Trade            // its Shares are those that have not been broken
	saleBefore place // the symbol's last sale when this trade came
}

const (
	recordSize = int64(unsafe.Sizeof(record{}))
	pageSize   = 1024          // records that are searched together
	heldMost   = 16 * pageSize // records that memory holds before a file is made
)

// records is a list whose older part is in a temporary file, so that memory does not grow with the day.
// If that file cannot be made or written, the rest stay in memory: no trade is ever forgotten.
type records struct {
	file       *os.File
	filed      int64    // how many records the file holds, in whole pages
	held       []record // those after them
	cannotFile bool

	// Match numbers rise through the day, or nearly so. The range of each page thus leads a search to one or two.
	pages []matchRange
	page  []record // room to read one
}

type matchRange struct{ lowest, highest uint64 }

func bytesOf(rs []record) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(rs))), int64(len(rs))*recordSize)
}

func (rs *records) add(r record) place {
	// Once there is a file, it is written a page at a time, since a server's other work may be waiting for this core.
	isFull := len(rs.held) == heldMost || rs.file != nil && len(rs.held) == pageSize
	if isFull && !rs.cannotFile {
		rs.cannotFile = rs.fileHeld() != nil
	}
	if len(rs.held)%pageSize == 0 {
		rs.pages = append(rs.pages, matchRange{r.Match, r.Match})
	}
	last := &rs.pages[len(rs.pages)-1]
	*last = matchRange{min(last.lowest, r.Match), max(last.highest, r.Match)}
	rs.held = append(rs.held, r)
	return place(rs.filed) + place(len(rs.held))
}

func (rs *records) fileHeld() error {
	if rs.file == nil {
		file, err := os.CreateTemp("", "lastcall-trades-")
		if err != nil {
			return err
		}
		os.Remove(file.Name()) // It lasts while it is open, and no longer however the program ends.
		rs.file, rs.page = file, make([]record, pageSize)
	}
	if _, err := rs.file.WriteAt(bytesOf(rs.held), rs.filed*recordSize); err != nil {
		return err
	}
	rs.filed, rs.held = rs.filed+int64(len(rs.held)), rs.held[:0]
	return nil
}

// read returns up to so many records of one page, after skipping some. They are valid until the next call.
func (rs *records) read(skipped int64, count int) ([]record, error) {
	if skipped >= rs.filed {
		rest := rs.held[skipped-rs.filed:]
		return rest[:min(count, len(rest))], nil
	}
	_, err := rs.file.ReadAt(bytesOf(rs.page[:count]), skipped*recordSize)
	return rs.page[:count], explain(err)
}

func (rs *records) get(at place) (record, error) {
	one, err := rs.read(int64(at)-1, 1)
	return one[0], err
}

func (rs *records) set(at place, r record) error {
	skipped := int64(at) - 1
	if skipped >= rs.filed {
		rs.held[skipped-rs.filed] = r
		return nil
	}
	_, err := rs.file.WriteAt(bytesOf([]record{r}), skipped*recordSize)
	return explain(err)
}

// find returns the place of the newest record that has a match number and any shares, or nowhere.
func (rs *records) find(match uint64) (place, error) {
	for number, matches := range slices.Backward(rs.pages) {
		if match < matches.lowest || match > matches.highest {
			continue
		}
		skipped := int64(number) * pageSize
		page, err := rs.read(skipped, pageSize)
		if err != nil {
			return nowhere, err
		}
		for i := len(page) - 1; i >= 0; i-- {
			if page[i].Match == match && page[i].Shares > 0 {
				return place(skipped) + place(i) + 1, nil
			}
		}
	}
	return nowhere, nil
}

func (rs *records) close() {
	if rs.file != nil {
		rs.file.Close()
	}
}

func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the temporary file of the day's trades: %w", err)
}
