package itch_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
)

func sampleFrames() (frames []byte) {
	for _, s := range samples() {
		frames = append(append(frames, 0, byte(len(s.raw))), s.raw...)
	}
	return frames
}

func written(t testing.TB, name string, frames []byte) []byte {
	path := filepath.Join(t.TempDir(), name)
	w := must(itch.Create(path))
	must(w.Write(frames))
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return must(os.ReadFile(path))
}

func TestFilesAreCompressedByNameAndReadByContent(t *testing.T) {
	frames := bytes.Repeat(sampleFrames(), 500) // more than a buffer
	for name, magic := range map[string]string{"day.itch": "\x00\x0cS", "day.itch.gz": "\x1f\x8b", "DAY.ZST": "\x28\xb5\x2f\xfd"} {
		file := written(t, name, frames)
		if !strings.HasPrefix(string(file), magic) {
			t.Errorf("%s starts with % x", name, file[:4])
		}
		if got, _, err := readAll(bytes.NewReader(slices.Concat(file, file))); err != nil || !bytes.Equal(got, slices.Concat(frames, frames)) {
			t.Errorf("%s twice over gave %d bytes, %v", name, len(got), err)
		}
		if got, _, err := readAll(bytes.NewReader(written(t, name, nil))); err != nil || len(got) > 0 {
			t.Errorf("an empty %s gave %d bytes, %v", name, len(got), err)
		}
	}
}

func TestAFileCutAnywhereIsNeverTakenForWhole(t *testing.T) {
	frames := appendFrame(appendFrame(nil, &itch.Delete{Ref: 1}), &itch.Delete{Ref: 2})
	for _, name := range []string{"a", "a.gz", "a.zst"} {
		file := written(t, name, frames)
		for size := 1; size < len(file); size++ {
			_, _, err := readAll(bytes.NewReader(file[:size]))
			if betweenMessages := name == "a" && size == len(frames)/2; betweenMessages == errors.As(err, new(*itch.FormatError)) {
				t.Errorf("%s cut at %d: %v", name, size, err)
			}
		}
	}
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	first := string(appendFrame(nil, &itch.Delete{Ref: 1}))
	corrupt := written(t, "a.gz", []byte(first))
	corrupt[len(corrupt)-5]++
	for want, file := range map[string]string{
		"message 2 at byte 21: the file is truncated: it holds 3 of the message's 19 bytes": first + first[:5],
		"message 2 at byte 21: the file is truncated: it ends inside the message's length":  first + "\x00",
		"message 2 at byte 21: a length of zero marks the end, but the file goes on":        first + "\x00\x00" + first,
		"message 2 at byte 21: a message of type D (delete) has 2 bytes, not 19":            first + "\x00\x02D.",
		"message 1 at byte 0: no ITCH 5.0 message has a length of 30309":                    "venue cse\n",
		"message 2 at byte 21: gzip: invalid checksum":                                      string(corrupt),
		"message 1 at byte 0: the file needs more than 128 MiB to decompress":               "\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00",
	} {
		if _, _, err := readAll(strings.NewReader(file)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
	if got, _, err := readAll(strings.NewReader(first + "\x00\x00")); err != nil || string(got) != first {
		t.Errorf("a file with an end mark: %v", err)
	}
}

func FuzzFile(f *testing.F) {
	orders := appendFrame(nil, &itch.AddOrder{Ref: 5, Shares: 90, Price: 1})
	for _, name := range []string{"a", "a.gz", "a.zst"} {
		f.Add(written(f, name, append(orders, sampleFrames()...)))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := itch.NewReader(bytes.NewReader(file))
		if err != nil {
			return
		}
		defer r.Close()
		var b itch.Book
		for range 10_000 {
			m, err := r.Next()
			if err == io.EOF || errors.As(err, new(*itch.FormatError)) {
				break
			}
			b.Apply(must(m, err))
		}
		var inOrders, inLevels book.Volume
		for _, o := range b.Orders() {
			inOrders += book.Volume(o.Shares)
		}
		for _, s := range b.Stocks() {
			for _, l := range append(s.Depth(book.Buy, 0), s.Depth(book.Sell, 0)...) {
				inLevels += l.Shares
			}
		}
		if inOrders != inLevels {
			t.Errorf("the orders have %d shares, and the levels %d", inOrders, inLevels)
		}
	})
}
