package fix

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"
)

const (
	writeTimeout = 5 * time.Second // for one chunk; passed: cut the client off as slow
	chunkSize    = 64 << 10
	// We may run this far ahead of a client, so that one which reads nothing until it has finished its own resend does
	// not deadlock with us. Reached: further messages wait in the port's stream.
	outboxMax = 32 << 20
)

// outbox holds the bytes on their way to a client, so that nothing else waits for the client to read.
type outbox struct {
	ctx context.Context

	mu      sync.Mutex
	changed *sync.Cond
	waiting bytes.Buffer
	writing bool
	putAt   time.Time
}

func newOutbox(ctx context.Context) *outbox {
	o := &outbox{ctx: ctx, putAt: time.Now()}
	o.changed = sync.NewCond(&o.mu)
	context.AfterFunc(ctx, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.changed.Broadcast()
	})
	return o
}

// await waits, with the lock held, until a condition holds or the session has failed.
func (o *outbox) await(holds func() bool) error {
	for o.ctx.Err() == nil && !holds() {
		o.changed.Wait()
	}
	return context.Cause(o.ctx)
}

func (o *outbox) put(frame []byte) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err := o.await(func() bool { return o.waiting.Len() < outboxMax }); err != nil {
		return err
	}
	o.waiting.Write(frame)
	o.putAt = time.Now()
	o.changed.Broadcast()
	return nil
}

func (o *outbox) lastPut() time.Time {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.putAt
}

// flush waits until all that was put has been written.
func (o *outbox) flush() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.await(func() bool { return o.waiting.Len() == 0 && !o.writing })
}

// deliver writes to the client until that or the session fails.
func (o *outbox) deliver(client net.Conn) error {
	chunk := make([]byte, chunkSize)
	for {
		n, err := o.take(chunk)
		if err != nil {
			return err
		}
		client.SetWriteDeadline(time.Now().Add(writeTimeout))
		if _, err := client.Write(chunk[:n]); err != nil {
			return err
		}
	}
}

func (o *outbox) take(chunk []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.writing = false
	o.changed.Broadcast()
	if err := o.await(func() bool { return o.waiting.Len() > 0 }); err != nil {
		return 0, err
	}
	o.writing = true
	return o.waiting.Read(chunk)
}
