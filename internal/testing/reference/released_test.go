package reference_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// releasedDays holds random days, with the digest of the events that the first release's code gave for each. Most were
// chosen because version 2 of the rules plays them otherwise. They are stored because the generator changes with the
// product, and they are never written again: if the test fails, the program has changed history.
//
// A trial is a releasedHeader and its commands in their stored form. The first command only gives the venue.
const releasedDays = "testdata/first-release-days.zst"

type releasedHeader struct {
	Digest              [sha256.Size]byte
	MaxOrders, Commands uint32
}

// releasedDaysUnderRules2 is the digest of the digests that the second release gave for the same days.
const releasedDaysUnderRules2 = "1065db5d8a3bbc9deb639c86a77fcf5553cdfc12c11fa8a77059a72bd8b118b2"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func unpack(t *testing.T, path string) *bytes.Reader {
	packed, err := os.ReadFile(path)
	check(t, err)
	decoder, err := zstd.NewReader(nil)
	check(t, err)
	defer decoder.Close()
	data, err := decoder.DecodeAll(packed, nil)
	check(t, err)
	return bytes.NewReader(data)
}

func digestOf(t *testing.T, events []book.Event) [sha256.Size]byte {
	stored, err := binary.Append(nil, binary.LittleEndian, events)
	check(t, err)
	return sha256.Sum256(stored)
}

func TestRules1GiveTheReleasedEvents(t *testing.T) {
	t.Parallel()
	file := unpack(t, releasedDays)
	underRules2 := sha256.New()
	trials, corrected := 0, 0
	for ; ; trials++ {
		var header releasedHeader
		err := binary.Read(file, binary.LittleEndian, &header)
		if err == io.EOF {
			break
		}
		check(t, err)
		commands := make([]market.Command, header.Commands)
		check(t, binary.Read(file, binary.LittleEndian, commands))
		digestUnder := func(rules market.RulesVersion) [sha256.Size]byte {
			m, err := market.New(market.Config{Venue: commands[0].Venue(), MaxOrders: int(header.MaxOrders)})
			check(t, err)
			m.Apply(new(market.UseRules(rules)), nil)
			events := m.ApplyBatch(commands[1:], nil, make([]uint32, len(commands)))
			for k := range events {
				// The price of a cancel would tell every trial apart, whatever the other corrections do.
				if rules > market.Rules1 && events[k].Kind == book.Cancelled {
					events[k].Price = book.NoPrice
				}
			}
			return digestOf(t, events)
		}
		if digestUnder(market.Rules1) != header.Digest {
			t.Errorf("trial %d gives other events than it did in the first release", trials+1)
		}
		digest := digestUnder(market.Rules2)
		underRules2.Write(digest[:])
		if digest != header.Digest {
			corrected++
		}
	}
	if got := hex.EncodeToString(underRules2.Sum(nil)); got != releasedDaysUnderRules2 {
		t.Errorf("under version 2 the trials give other events than they did in the second release: the digest is %s", got)
	}
	if trials < 200 || corrected < trials/2 {
		t.Errorf("of %d trials, only %d tell the versions apart", trials, corrected)
	}
}
