package web

import "sync"

// outbox holds the market data that waits for one client, so that the hub never waits for any.
type outbox struct {
	filled   chan struct{} // has a token when there may be something to take
	overflow func()        // is called in place of going past backlogMax

	mu       sync.Mutex
	messages [][]byte
	bytes    int
}

func newOutbox(overflow func()) *outbox {
	return &outbox{filled: make(chan struct{}, 1), overflow: overflow}
}

func (o *outbox) put(message []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.bytes += len(message)
	if o.bytes > backlogMax {
		o.overflow()
		return
	}
	o.messages = append(o.messages, message)
	select {
	case o.filled <- struct{}{}:
	default:
	}
}

// take returns the oldest message, or nil if there is none.
func (o *outbox) take() []byte {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.messages) == 0 {
		return nil
	}
	message := o.messages[0]
	o.messages[0] = nil
	o.messages, o.bytes = o.messages[1:], o.bytes-len(message)
	return message
}
