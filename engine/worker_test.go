package engine

import (
	"testing"
	"time"
)

func TestTheLongestStepShowsAPause(t *testing.T) {
	const pause = 30 * time.Millisecond
	e, err := New(Config{Market: smallMarket, Layout: oneThread})
	if err != nil {
		t.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- e.Run(t.Context()) }()
	<-e.Leading()
	for _, f := range []func(){func() {}, func() { time.Sleep(pause) }} {
		if err := e.Inspect(t.Context(), f); err != nil {
			t.Fatal(err)
		}
	}
	e.Stop()
	if err := <-stopped; err != nil {
		t.Fatal(err)
	}
	if longest := e.Stats().LongestStep; longest < pause {
		t.Errorf("the longest step is %v, after a pause of %v", longest, pause)
	}
	e.ResetLongestStep()
	if longest := e.Stats().LongestStep; longest != 0 {
		t.Errorf("the longest step is %v after a reset", longest)
	}
}
