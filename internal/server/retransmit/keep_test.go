package retransmit

import (
	"os"
	"testing"

	"github.com/lastcall/lastcall/book"
)

func TestAKeptLogOutlivesItsDayOnAServerThatRestartsDaily(t *testing.T) {
	dir := t.TempDir()
	var mark []byte
	// playDay starts from the last snapshot, and takes the next day's.
	playDay := func(today book.Date, keep bool) *Store {
		s := NewStore(dir)
		if mark != nil {
			restore(t, s, mark).Close()
		}
		must(s.Create(today, "other", 0)).Close()
		l := must(s.Create(today, "port", 0))
		defer l.Close()
		fill(t, l, 3)
		mark = l.AppendMark(nil)
		if keep {
			s.Keep(day, "port", today)
		}
		checkpoint(t, s)
		return s
	}
	exists := func(s *Store, name string) bool {
		_, err := os.Stat(s.path(key{day, name}))
		return err == nil
	}
	playDay(day, false)
	playDay(day+1, true)
	if s := playDay(day+2, true); !exists(s, "port") || exists(s, "other") {
		t.Error("the first day does not hold the kept log alone")
	}
	if s := playDay(day+3, false); exists(s, "port") {
		t.Error("a log that is no longer kept is still there")
	}
}
