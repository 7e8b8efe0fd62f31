package engine

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// doorbell lets a pinned thread sleep in the kernel, which then wakes it directly. Were it to sleep on a channel, a
// second thread would have to run before it could, and that one may wait milliseconds for a core.
type doorbell struct {
	// rung holds a ring until the thread takes note of it. The pipe is written only if the thread is asleep.
	rung, asleep atomic.Bool

	mu      sync.Mutex // keeps a late ring from writing to a descriptor that has been closed
	pipe    [2]int
	closed  bool
	watched []unix.PollFd
}

func newDoorbell() (*doorbell, error) {
	d := new(doorbell)
	syscall.ForkLock.RLock() // No child process is to inherit the pipe.
	defer syscall.ForkLock.RUnlock()
	if err := unix.Pipe(d.pipe[:]); err != nil {
		return nil, err
	}
	var err error
	for _, fd := range d.pipe {
		unix.CloseOnExec(fd)
		err = cmp.Or(err, unix.SetNonblock(fd, true))
	}
	if err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *doorbell) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.closed = true
	unix.Close(d.pipe[0])
	unix.Close(d.pipe[1])
}

// ring ends the sleep that is under way, or else the next. Any goroutine may call it.
func (d *doorbell) ring() {
	if d.rung.Load() || d.rung.Swap(true) || !d.asleep.Load() {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.closed {
		_, _ = unix.Write(d.pipe[1], []byte{0}) // A pipe that is full wakes the thread just as well.
	}
}

// watch sets the descriptors of the next sleep.
func (d *doorbell) watch(descriptors []func() int) {
	d.watched = append(d.watched[:0], unix.PollFd{Fd: int32(d.pipe[0]), Events: unix.POLLIN})
	for _, descriptor := range descriptors {
		d.watched = append(d.watched, unix.PollFd{Fd: int32(descriptor()), Events: unix.POLLIN})
	}
}

// wait sleeps until the bell rings, a descriptor is readable, or the time is up.
func (d *doorbell) wait(limit time.Duration) {
	d.asleep.Store(true)
	if !d.rung.Load() {
		_, _ = unix.Poll(d.watched, int(limit.Milliseconds())) // A signal only ends the sleep early.
	}
	d.asleep.Store(false)
	d.rung.Store(false)
	if d.watched[0].Revents != 0 {
		var rings [64]byte
		_, _ = unix.Read(d.pipe[0], rings[:])
	}
}

// WakeOn makes the thread of a stage wake from a sleep as soon as a file descriptor is readable, with no other
// goroutine in between. Only a pinned thread can do that. The thread calls descriptor before each sleep, ahead of the
// functions given to OnPark. A negative result means that there is no descriptor to wait for. WakeOn panics once the
// engine has started.
func (e *Engine) WakeOn(stage Stage, descriptor func() int) {
	e.mustNotHaveStarted("WakeOn")
	for _, w := range e.threads {
		if slices.Contains(w.Stages, stage) {
			w.wakeOn = append(w.wakeOn, descriptor)
		}
	}
}
