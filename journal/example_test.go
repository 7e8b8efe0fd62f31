package journal_test

import (
	"fmt"
	"io"
	"log"
	"os"

	"github.com/lastcall/lastcall/journal"
)

// Each run loads the snapshot, reads the records after it, and then writes.
func Example() {
	dir, err := os.MkdirTemp("", "journal")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	run := func(word string, snapshot bool) error {
		j, err := journal.Open(dir, journal.Options{Durability: journal.Sync})
		if err != nil {
			return err
		}
		defer j.Close()
		_, state, err := j.Snapshot()
		for err == nil {
			var record []byte
			record, err = j.Next()
			state = append(state, record...)
		}
		if err != io.EOF {
			return err
		}
		if err := j.Append([]byte(word)); err != nil {
			return err
		}
		n, err := j.Commit()
		if err != nil {
			return err
		}
		state = append(state, word...)
		fmt.Printf("after record %d: %s\n", n, state)
		if snapshot {
			return j.SaveSnapshot(n, state)
		}
		return nil
	}
	for i, word := range []string{"buy", ", sell", ", cancel"} {
		if err := run(word, i == 0); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// after record 1: buy
	// after record 2: buy, sell
	// after record 3: buy, sell, cancel
}
