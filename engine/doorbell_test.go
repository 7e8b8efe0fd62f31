package engine

import (
	"os"
	"testing"
	"time"
)

// Each wait here would last an hour, and so fail the test, if it missed what should end it.
func TestASleepEndsAtARingOrAReadableDescriptor(t *testing.T) {
	bell, err := newDoorbell()
	if err != nil {
		t.Fatal(err)
	}
	defer bell.close()
	bell.watch(nil)
	bell.ring()
	bell.wait(time.Hour)

	for range 2000 {
		rang := make(chan struct{})
		go func() {
			bell.ring()
			close(rang)
		}()
		bell.watch(nil)
		bell.wait(time.Hour)
		<-rang
	}

	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	defer w.Close()
	w.WriteString("a packet")
	for range 2 { // The first may end at a ring that is left over.
		bell.watch([]func() int{func() int { return -1 }, func() int { return int(r.Fd()) }})
		bell.wait(time.Hour)
	}
}
