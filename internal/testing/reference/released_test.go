package reference_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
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

func TestRules1GiveTheReleasedEvents(t *testing.T) {
	t.Parallel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	packed, err := os.ReadFile(releasedDays)
	must(err)
	file, err := zstd.NewReader(bytes.NewReader(packed))
	must(err)
	defer file.Close()

	trials, corrected := 0, 0
	for ; ; trials++ {
		var header releasedHeader
		err := binary.Read(file, binary.LittleEndian, &header)
		if err == io.EOF {
			break
		}
		must(err)
		commands := make([]market.Command, header.Commands)
		must(binary.Read(file, binary.LittleEndian, commands))
		digestUnder := func(rules market.RulesVersion) [sha256.Size]byte {
			m, err := market.New(market.Config{Venue: commands[0].Venue(), MaxOrders: int(header.MaxOrders)})
			must(err)
			m.Apply(new(market.UseRules(rules)), nil)
			events := m.ApplyBatch(commands[1:], nil, make([]uint32, len(commands)))
			for k := range events {
				// The price of a cancel would tell every trial apart, whatever the other corrections do.
				if rules > market.Rules1 && events[k].Kind == book.Cancelled {
					events[k].Price = book.NoPrice
				}
			}
			stored, err := binary.Append(nil, binary.LittleEndian, events)
			must(err)
			return sha256.Sum256(stored)
		}
		if digestUnder(market.Rules1) != header.Digest {
			t.Errorf("trial %d gives other events than it did in the first release", trials+1)
		}
		if digestUnder(market.Rules2) != header.Digest {
			corrected++
		}
	}
	if trials < 200 || corrected < trials/2 {
		t.Errorf("of %d trials, only %d tell the versions apart", trials, corrected)
	}
}
