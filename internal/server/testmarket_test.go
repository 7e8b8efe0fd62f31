package server_test

import (
	"errors"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func TestTheWallClockCannotBeChanged(t *testing.T) {
	c := testmarket.Config(t)
	c.Clock.Simulated = false
	m := testmarket.Start(t, c)
	for _, err := range []error{m.SetSpeed(t.Context(), 2), m.SkipTo(t.Context(), 23*book.Hour), m.LosePackets(1)} {
		if !errors.Is(err, admin.ErrWallClock) {
			t.Error(err)
		}
	}
}

func TestASkipOutlastsARestartAndASpeedDoesNot(t *testing.T) {
	c := testmarket.Config(t)
	m := testmarket.Start(t, c)
	if err := errors.Join(m.SetSpeed(t.Context(), 0.5), m.SkipTo(t.Context(), 15*book.Hour)); err != nil {
		t.Fatal(err)
	}
	m.Stop()
	status, err := testmarket.Start(t, c).Status(t.Context())
	if err != nil || status.Time[:3] != "15:" || status.Speed != 1 {
		t.Errorf("%+v, %v", status, err)
	}
}
