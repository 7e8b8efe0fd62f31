// Package timeslice keeps Go's scheduler from preempting a goroutine that has a thread and a core to itself.
//
// Go preempts a goroutine that has run for 10 ms. One that is locked to its thread then sleeps until a second thread
// has woken and handed it back to itself, which takes milliseconds if that thread has to wait for a core. Go has no
// switch for this. It does, though, time a slice by a counter that only the running thread writes, so a goroutine
// that moves the counter on starts a new slice. The garbage collector still stops it as usual.
//
// The counter is private to the runtime. It is touched only with the release of Go whose layout is known, and only
// after the runtime's own links have confirmed that layout. Anywhere else the goroutine is preempted as before.
package timeslice

// Renew starts a new time slice for the calling goroutine. It takes about a nanosecond, and has its effect if it is
// called at least every 10 ms.
//
// The goroutines that the caller wakes, and the timers of its processor, are then left for other processors to take.
// Reserve sees to it that there are some.
func Renew() { renew() }
