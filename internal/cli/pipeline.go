package cli

import (
	"cmp"
	"context"
	"io"
	"log/slog"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/market"
)

// newPipeline returns an engine with no journal, which says on standard error if it may not pin its threads.
func newPipeline(env *Env, config market.Config, sinks ...engine.Sink) (*engine.Engine, error) {
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	logger := slog.New(slog.NewTextHandler(env.Stderr, &slog.HandlerOptions{ReplaceAttr: withoutTime}))
	return engine.New(engine.Config{Market: config, Sinks: sinks, Logger: logger})
}

// play runs an engine until it has released all that produce puts into it, even if produce then fails.
func play(ctx context.Context, e *engine.Engine, produce func(*engine.Input) error) error {
	in, produced := e.NewInput(), make(chan error, 1)
	go func() {
		produced <- produce(in)
		in.Flush()
		e.Stop()
	}()
	// The producer is not waited for after a failure or a signal, as it may be blocked on a pipe for ever.
	if err := e.Run(ctx); err != nil || ctx.Err() != nil {
		return cmp.Or(err, ctx.Err())
	}
	return <-produced
}

// stream is a sink that writes what it makes of the events, once a batch.
type stream struct {
	engine.SinkFunc
	to      io.Writer
	pending []byte
}

func newStream(to io.Writer, encode func(dst []byte, events []market.Event) []byte) *stream {
	s := &stream{to: to}
	s.SinkFunc = func(_ *engine.Record, events []market.Event) { s.pending = encode(s.pending, events) }
	return s
}

func (s *stream) ReleaseRun(last *engine.Record, events []market.Event) { s.Release(last, events) }

func (s *stream) Flush() error {
	if len(s.pending) == 0 {
		return nil
	}
	_, err := s.to.Write(s.pending)
	s.pending = s.pending[:0]
	return err
}

// eachEvent makes an encoder of many events from an encoder of one. A day's list of eligible symbols leaves out
// those that are not.
func eachEvent(encode func([]byte, *market.Event) []byte) func([]byte, []market.Event) []byte {
	return func(dst []byte, events []market.Event) []byte {
		for i := range events {
			if !listedAsIneligible(events, i) {
				dst = encode(dst, &events[i])
			}
		}
		return dst
	}
}
