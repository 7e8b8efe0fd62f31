package admin

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/config"
)

// Tomorrow is the time to skip to for the start of the next trading day.
const Tomorrow = 24 * book.Hour

// The refusals to change a clock.
var (
	ErrWallClock  = &Error{http.StatusUnprocessableEntity, "wall_clock", "this market follows the wall clock; only one with a clock.start has a clock to change"}
	ErrTimePassed = &Error{http.StatusUnprocessableEntity, "time_passed", "the clock is past that time and cannot go back; skip to tomorrow first"}
)

// Speed changes the speed of a test market's clock.
type Speed struct {
	Speed float64 `json:"speed" arg:"" help:"How many times as fast as real time."`
}

func (Speed) name() string { return "speed" }

func (c Speed) run(ctx context.Context, x Exchange) (Result, error) {
	if _, err := config.ParseSpeed(fmt.Sprint(c.Speed)); err != nil {
		return Result{}, badRequest("speed: %v", err)
	}
	return Result{}, x.SetSpeed(ctx, c.Speed)
}

// Skip moves a test market's clock ahead.
type Skip struct {
	To string `json:"to" arg:"" help:"A later time of this day, or tomorrow."`
}

func (Skip) name() string { return "skip" }

func (c Skip) run(ctx context.Context, x Exchange) (Result, error) {
	if strings.EqualFold(c.To, "tomorrow") {
		return Result{}, x.SkipTo(ctx, Tomorrow)
	}
	to, err := value.ParseTime(c.To)
	if err != nil {
		return Result{}, badRequest(`give a time or "tomorrow": %v`, err)
	}
	return Result{}, x.SkipTo(ctx, to)
}
