package journal_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/testing/simdisk"
	"github.com/lastcall/lastcall/journal"
)

var update = flag.Bool("update", false, "write the golden files again")

const (
	golden         = "testdata/v1"
	goldenSegment  = "00000003.seg"
	goldenArchive  = "00000001-1.seg.zst"
	goldenSnapshot = "0000000000000020.snap"
	goldenRecords  = 30
	frameHeader    = 16
)

func contents(t testing.TB, dir string) map[string][]byte {
	t.Helper()
	all := map[string][]byte{}
	for _, path := range files(t, dir, "*") {
		data, err := os.ReadFile(path)
		check(t, err)
		all[filepath.Base(path)] = data
	}
	return all
}

func inMemory(t testing.TB, all map[string][]byte) journal.Options {
	disk := simdisk.New(1)
	for name, data := range all {
		f, err := disk.OpenFile(filepath.Join("j", name))
		check(t, err)
		_, err = f.WriteAt(data, 0)
		check(t, err)
	}
	return journal.Options{FS: disk, SegmentSize: 512, Inline: true}
}

// TestGolden holds both directions: today's program reads version 1, and writes its segments to the byte.
func TestGolden(t *testing.T) {
	dir := t.TempDir()
	if *update {
		dir = golden
		check(t, os.RemoveAll(dir))
	}
	j := open(t, dir, journal.Options{SegmentSize: 600, Inline: true})
	write(t, j, 1, goldenRecords)
	check(t, j.SaveSnapshot(20, []byte("the state")))
	check(t, j.Close())
	want := contents(t, golden)
	if got := contents(t, dir); len(got) != len(want) || len(want[goldenSegment]) == 0 || !bytes.Equal(got[goldenSegment], want[goldenSegment]) {
		t.Errorf("the format has changed without a new version: %v", files(t, dir, "*"))
	}

	j = open(t, "j", inMemory(t, want))
	expect(t, j, 1, goldenRecords)
	if n, state, err := j.Snapshot(); n != 20 || string(state) != "the state" || err != nil {
		t.Errorf("Snapshot = %d, %q, %v", n, state, err)
	}
}

// A base has the format of a snapshot, and the note of a torn write is empty, so their names are all there is to pin.
func TestABaseAndANoteOfATornWriteKeepTheirNames(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(golden)))
	check(t, os.Rename(filepath.Join(dir, goldenSnapshot), filepath.Join(dir, "0000000000000020.base")))
	check(t, os.WriteFile(filepath.Join(dir, "512-bytes.torn"), nil, 0o600))
	if n, state, err := journal.ReadBase(dir); n != 20 || string(state) != "the state" || err != nil {
		t.Errorf("ReadBase = %d, %q, %v", n, state, err)
	}
	if torn := open(t, dir, journal.Options{RememberTorn: true, SegmentSize: 600}).Torn(); torn != 512 {
		t.Errorf("Torn = %d", torn)
	}
}

// readAll opens a journal and reads all of it, and its snapshot.
func readAll(o journal.Options) (records [][]byte, err error) {
	j, err := journal.Open("j", o)
	if err != nil {
		return nil, err
	}
	defer j.Close()
	if _, _, err := j.ReadSnapshot(); err != nil {
		return nil, err
	}
	err = j.Read(1, func(_ uint64, r []byte) error { records = append(records, bytes.Clone(r)); return nil })
	return records, err
}

// TestNoFlippedBitGoesUnnoticed spoils each byte of a journal that was stopped cleanly. Either that is named, or it
// lay outside the records and they are all still right.
func TestNoFlippedBitGoesUnnoticed(t *testing.T) {
	all := contents(t, golden)
	for name, data := range all {
		for at := range data {
			data[at] ^= 1 << (at % 8)
			records, err := readAll(inMemory(t, all))
			data[at] ^= 1 << (at % 8)
			var damage *journal.DamageError
			if errors.As(err, &damage) && filepath.Base(damage.File) == name {
				continue
			}
			if err != nil || len(records) != goldenRecords {
				t.Fatalf("%s, byte %d: %d records, %v", name, at, len(records), err)
			}
			for i, got := range records {
				if !bytes.Equal(got, record(uint64(i+1))) {
					t.Fatalf("%s, byte %d: record %d is %q", name, at, i+1, got)
				}
			}
		}
	}
}

func TestDamageIsNamedAndLeftAlone(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		// The copy is of a journal that is still open, as a killed process leaves it.
		live, dir := t.TempDir(), t.TempDir()
		o.Inline = true
		write(t, open(t, live, o), 1, 40)
		data := contents(t, live)["00000001.seg"]
		at := bytes.Index(data, record(35))
		data[at+3]++
		path := filepath.Join(dir, "00000001.seg")
		check(t, os.WriteFile(path, data, 0o600))

		want := journal.DamageError{File: path, Offset: int64(at - frameHeader), Record: 35, Cause: "the record does not match its checksum"}
		_, openErr := journal.Open(dir, o)
		_, verifyErr := journal.Verify(dir)
		for _, err := range []error{openErr, verifyErr} {
			if got := new(journal.DamageError); !errors.As(err, &got) || *got != want {
				t.Errorf("got %v\nwant %v", err, &want)
			}
		}
		if !bytes.Equal(contents(t, dir)["00000001.seg"], data) {
			t.Error("the damaged file was changed")
		}
	})
}

// TestFlippedBitInTheLastRecordIsDamage spoils each bit of a record that nothing follows, not even the mark of a
// clean stop. It was acknowledged, so it must not be cut off as a torn tail.
func TestFlippedBitInTheLastRecordIsDamage(t *testing.T) {
	bothDurabilities(t, func(t *testing.T, o journal.Options) {
		for _, last := range [][]byte{{0}, record(4), bytes.Repeat([]byte("across a sector\x00"), 40)} {
			live := t.TempDir()
			o.Inline, o.SegmentSize = true, 2048
			j := open(t, live, o)
			write(t, j, 1, 3)
			check(t, j.Append(last))
			_, err := j.Commit()
			check(t, err)
			all := contents(t, live)
			data := all["00000001.seg"]
			end := len(bytes.TrimRight(data, "\x00"))
			start := end - frameHeader - len(last) - 1
			for bit := 8 * start; bit < 8*end; bit++ {
				data[bit/8] ^= 1 << (bit % 8)
				records, err := readAll(inMemory(t, all))
				data[bit/8] ^= 1 << (bit % 8)
				if damage, ok := errors.AsType[*journal.DamageError](err); !ok || damage.Record != 4 || damage.Offset != int64(start) {
					t.Fatalf("bit %d of a frame of %d bytes: %d records, %v", bit-8*start, end-start, len(records), err)
				}
			}
		}
	})
}

// A process that is killed while it copies a record into mapped memory leaves all of it but the header checksum.
func TestRecordWithoutItsHeaderChecksumIsTorn(t *testing.T) {
	all := contents(t, golden)
	data, last := all[goldenSegment], record(goldenRecords)
	at := bytes.Index(data, last)
	clear(data[at-frameHeader:][:4])
	clear(data[at+len(last)+1:])
	if records, err := readAll(inMemory(t, all)); err != nil || len(records) != goldenRecords-1 {
		t.Errorf("%d records, %v", len(records), err)
	}
}

func TestCutIsRememberedThroughAnyCrash(t *testing.T) {
	for stop, opened := 0, false; !opened; stop++ {
		all := contents(t, golden)
		clear(all[goldenSegment][bytes.Index(all[goldenSegment], record(goldenRecords))+2:])
		o := inMemory(t, all)
		o.RememberTorn = true
		disk := o.FS.(*simdisk.Disk)
		disk.FailAfter(stop, errPower)
		_, err := journal.Open("j", o)
		opened = err == nil

		o.FS = disk.Kill()
		j := open(t, "j", o)
		if j.Torn() != frameHeader+2 {
			t.Fatalf("after a crash at write %d, Torn = %d", stop, j.Torn())
		}
		check(t, errors.Join(j.ForgetTorn(), j.Close()))
		if j = open(t, "j", o); j.Torn() != 0 {
			t.Fatalf("once forgotten, Torn = %d", j.Torn())
		}
	}
}

func TestMissingPartsAreDamage(t *testing.T) {
	for name, spoil := range map[string]func(map[string][]byte){
		"a segment in the middle": func(all map[string][]byte) { delete(all, "00000002.seg") },
		"half of an archive":      func(all map[string][]byte) { all[goldenArchive] = all[goldenArchive][:100] },
		"half of a segment":       func(all map[string][]byte) { all["00000002.seg"] = all["00000002.seg"][:300] },
		"a synced sector":         func(all map[string][]byte) { clear(all["00000002.seg"][:512]) },
		"all that a snapshot follows": func(all map[string][]byte) {
			maps.DeleteFunc(all, func(name string, _ []byte) bool { return name != goldenSnapshot })
		},
	} {
		all := contents(t, golden)
		spoil(all)
		if _, err := readAll(inMemory(t, all)); !errors.As(err, new(*journal.DamageError)) {
			t.Errorf("without %s: %v", name, err)
		}
	}
}

// TestTornTailIsCut also holds that nothing is appended after a torn record, and that the first write after it works.
func TestTornTailIsCut(t *testing.T) {
	for name, tear := range map[string]func(data []byte, at int) []byte{
		"zeros":     func(data []byte, at int) []byte { clear(data[at:]); return data },
		"garbage":   func(data []byte, at int) []byte { copy(data[at:], bytes.Repeat([]byte{0xa5}, 200)); return data },
		"truncated": func(data []byte, at int) []byte { return data[:at] },
	} {
		t.Run(name, func(t *testing.T) {
			last := record(goldenRecords)
			for kept := 1; kept < frameHeader+len(last); kept++ {
				all := contents(t, golden)
				all[goldenSegment] = tear(all[goldenSegment], bytes.Index(all[goldenSegment], last)-frameHeader+kept)
				o := inMemory(t, all)
				o.Durability = journal.Durability(kept % 2)
				j := open(t, "j", o)
				if j.Torn() == 0 {
					t.Errorf("%d bytes kept: nothing is said to be torn", kept)
				}
				expect(t, j, 1, goldenRecords-1)
				write(t, j, goldenRecords, goldenRecords+2)
				check(t, j.Close())
				expect(t, open(t, "j", o), 1, goldenRecords+2)
			}
		})
	}
}

func TestLaterVersionIsRefused(t *testing.T) {
	for name, end := range map[string]func([]byte) int{
		goldenSegment:  func([]byte) int { return 24 },
		goldenSnapshot: func(b []byte) int { return len(b) - 4 },
	} {
		all := contents(t, golden)
		b := all[name]
		b[8] = 2
		binary.LittleEndian.PutUint32(b[end(b):], journal.Checksum(b[:end(b)]))
		if _, err := readAll(inMemory(t, all)); err == nil || !strings.Contains(err.Error(), name+" has format version 2") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// FuzzSegment holds that any bytes in place of a segment are refused, or give a journal that can be written and
// then read back whole.
func FuzzSegment(f *testing.F) {
	all := contents(f, golden)
	names := []string{goldenArchive, "00000002.seg", goldenSegment}
	for i, name := range names {
		f.Add(uint8(i), all[name])
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		all := maps.Clone(all)
		all[names[int(which)%len(names)]] = data
		delete(all, goldenSnapshot)
		o := inMemory(t, all)
		o.Durability = journal.Durability(which >> 7)
		before, err := readAll(o)
		if err != nil {
			return
		}
		j := open(t, "j", o)
		check(t, j.Append([]byte("more")))
		check(t, j.Close())
		after, err := readAll(o)
		if err != nil || !bytes.Equal(bytes.Join(after, []byte{0}), bytes.Join(append(before, []byte("more")), []byte{0})) {
			t.Fatalf("%d records and one more became %d: %v", len(before), len(after), err)
		}
	})
}

// FuzzSnapshot mends the checksum, so that the parser behind it is reached.
func FuzzSnapshot(f *testing.F) {
	all := contents(f, golden)
	f.Add(all[goldenSnapshot][:len(all[goldenSnapshot])-4])
	f.Fuzz(func(t *testing.T, data []byte) {
		all := maps.Clone(all)
		all[goldenSnapshot] = binary.LittleEndian.AppendUint32(bytes.Clone(data), journal.Checksum(data))
		n, state, err := open(t, "j", inMemory(t, all)).Snapshot()
		if err != nil && !strings.Contains(err.Error(), goldenSnapshot) {
			t.Fatalf("the error does not name the file: %v", err)
		}
		if err == nil && (n != 20 || uint64(len(state)) != binary.LittleEndian.Uint64(data[20:])) {
			t.Fatalf("%d bytes of state after record %d", len(state), n)
		}
	})
}
