package retransmit

import "testing"

// BenchmarkAppendAndRead is the way of a reply: into the log, out to its client, and behind them to the file.
func BenchmarkAppendAndRead(b *testing.B) {
	s := NewStore(b.TempDir())
	l := must(s.Create(day, "log", 0))
	defer l.Close()
	reply, out := append([]byte{0, 64}, make([]byte, 64)...), make([]byte, 4096)
	b.ReportAllocs()
	for b.Loop() {
		offset := l.Size()
		if err := l.Append(reply); err != nil {
			b.Fatal(err)
		}
		if _, err := l.ReadAt(out, offset); err != nil {
			b.Fatal(err)
		}
		s.WriteBehind()
	}
}
