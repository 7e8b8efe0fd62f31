package wire

import (
	"context"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/journal"
)

// Trial opens a trial to the tests, which are outside the package because they hold the program.
func Trial(ctx context.Context, program, dir string, durability journal.Durability, rate, passes int, warmUp, duration time.Duration) (ours, echo *hdrhistogram.Histogram, err error) {
	return trial{durability: durability, rate: rate}.run(ctx, program, dir, length{passes, warmUp, duration})
}
