package server

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

const queuedLogRecords = 4096

// QueueLog puts a queue in front of a handler, so that no thread of the engine formats a record or waits for its
// output. When the queue is full, records are dropped and counted. flush writes out the rest, or gives up after patience.
func QueueLog(h slog.Handler, patience time.Duration) (log *slog.Logger, flush func()) {
	q := &logQueue{entries: make(chan logEntry, queuedLogRecords)}
	done := make(chan struct{})
	go func() {
		defer close(done)
		// A log that cannot be written has nowhere to say so, and must not stop the market.
		for entry := <-q.entries; entry.handler != nil; entry = <-q.entries {
			entry.handler.Handle(context.Background(), entry.record)
			if dropped := q.dropped.Swap(0); dropped > 0 {
				slog.New(h).Warn("the log fell behind", "dropped", dropped)
			}
		}
	}()
	return slog.New(queueHandler{h, q}), func() {
		go func() { q.entries <- logEntry{} }()
		select {
		case <-done:
		case <-time.After(patience):
		}
	}
}

type logQueue struct {
	entries chan logEntry
	dropped atomic.Uint64
}

type logEntry struct {
	handler slog.Handler
	record  slog.Record
}

type queueHandler struct {
	slog.Handler
	queue *logQueue
}

func (h queueHandler) Handle(_ context.Context, r slog.Record) error {
	select {
	case h.queue.entries <- logEntry{h.Handler, r.Clone()}:
	default:
		h.queue.dropped.Add(1)
	}
	return nil
}

func (h queueHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return queueHandler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h queueHandler) WithGroup(name string) slog.Handler {
	return queueHandler{h.Handler.WithGroup(name), h.queue}
}
