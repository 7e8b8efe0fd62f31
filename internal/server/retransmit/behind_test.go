package retransmit

import (
	"bytes"
	"os"
	"sync"
	"testing"
)

func TestWritingBehindChangesNeitherBytesNorMarks(t *testing.T) {
	const last = 6000
	idle, busy := NewStore(t.TempDir()), NewStore(t.TempDir())
	sliced, spilled := must(idle.Create(day, "feed", 0)), must(busy.Create(day, "feed", 0))
	var readers sync.WaitGroup
	for n := uint64(10); n <= last; n += 10 {
		fill(t, sliced, n)
		fill(t, spilled, n)
		readers.Go(func() { expect(t, sliced, n) })
		for len(idle.behind) > 0 {
			idle.WriteBehind()
		}
		if held := len(sliced.held()); held >= sliceSize {
			t.Fatalf("after message %d, %d bytes are left for Append to write", n, held)
		}
		if !bytes.Equal(sliced.AppendMark(nil), spilled.AppendMark(nil)) {
			t.Fatalf("the marks differ after message %d", n)
		}
	}
	readers.Wait()
	for _, l := range []*Log{sliced, spilled} {
		if err := l.Close(); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(must(os.ReadFile(idle.path(sliced.key))), must(os.ReadFile(busy.path(spilled.key)))) {
		t.Error("the files differ")
	}
	if len(busy.behind) > 0 {
		t.Error("a closed log is still waiting to be written")
	}
}

func TestAFailedWriteBehindFailsTheNextAppend(t *testing.T) {
	s := NewStore(t.TempDir())
	l := must(s.Create(day, "feed", 0))
	fill(t, l, 500)
	l.file.Close()
	s.WriteBehind()
	if err := l.Append(frame(501)); err == nil {
		t.Error("the log went on")
	}
	expect(t, l, 1)
}
