package client

import (
	"testing"

	"github.com/lastcall/lastcall/book"
)

func TestALaterServersEventsDoNotEndTheConnection(t *testing.T) {
	for _, later := range []string{
		`"open":"10.00"`, `"close":true`, `"close":"early"`, `"time":"2026-12-18T10:00:00Z"`, `"match":17`, `"match":"A7"`,
		`"bids":3`, `"state":{"name":"open"}`,
	} {
		message := `{` + later + `,"event":"quote","sym":"ABC","last":"10.02"}`
		e, err := decode([]byte(message))
		if err != nil || e.Name != "quote" || e.Symbol != "ABC" || e.Last != 10_0200 || e.Close != book.NoPrice || string(e.JSON) != message {
			t.Errorf("%s is read as %+v, %v", message, e, err)
		}
	}
	for _, message := range []string{`{"event":"quote"`, `{}`, `[]`, `{"event":7}`} {
		if _, err := decode([]byte(message)); err == nil {
			t.Errorf("%s is taken for an event", message)
		}
	}
}
