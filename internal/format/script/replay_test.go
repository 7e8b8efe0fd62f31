package script

import (
	"bytes"
	"encoding/binary"
	"io"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

func TestReplayTurnsEachMessageBackIntoCommands(t *testing.T) {
	head, abc := itch.Header{Locate: 13, Time: 4 * book.Hour}, market.NameOf("ABC")
	var file []byte
	for _, m := range []itch.Message{
		&itch.Delete{Header: head, Ref: 99},
		&itch.AddOrder{Header: head, Ref: 1, Side: book.Sell, Shares: 500, Symbol: abc, Price: 100_100},
		&itch.Executed{Header: head, Ref: 1, Shares: 100},
		&itch.Cancel{Header: head, Ref: 1, Shares: 150},
		&itch.ExecutedAt{Header: head, Ref: 1, Shares: 50, Printable: 'Y', Price: 100_200},
		&itch.Replace{Header: head, Ref: 1, NewRef: 2, Shares: 300, Price: 100_300},
		&itch.Executed{Header: head, Ref: 1, Shares: 100},
		&itch.Cancel{Header: head, Ref: 2, Shares: 300},
	} {
		message := itch.Append(nil, m)
		file = append(binary.BigEndian.AppendUint16(file, uint16(len(message))), message...)
	}
	reader, err := itch.NewReader(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	replay := NewReplay(reader, market.Plain(), 0)
	var commands []market.Command
	var hits []book.OrderID
	for c, err := replay.Next(); err != io.EOF; c, err = replay.Next() {
		if err != nil {
			t.Fatal(err)
		}
		if hit, ok := replay.Hit(); ok {
			hits, c.ID = append(hits, hit), 0
		}
		if c.Kind == market.Cross {
			c.ID = 0
		}
		commands = append(commands, c)
	}
	if diff := cmp.Diff(`venue plain
day
04:00:00 symbol ABC
04:00:00 sell id=1 sym=ABC qty=500 price=10.01
04:00:00 buy id=0 sym=ABC qty=100 price=10.01 tif=ioc
04:00:00 amend id=1 qty=350
04:00:00 cross id=0 sym=ABC qty=50 price=10.02 type=basis
04:00:00 amend id=1 qty=300
04:00:00 cancel id=1
04:00:00 sell id=2 sym=ABC qty=300 price=10.03
04:00:00 cancel id=2
04:00:00 end
`, printAll(commands)); diff != "" {
		t.Error(diff)
	}
	if !cmp.Equal(hits, []book.OrderID{1}) || replay.Messages != 8 || replay.Skipped != 2 {
		t.Errorf("hit %v in %d messages, and skipped %d", hits, replay.Messages, replay.Skipped)
	}
}
