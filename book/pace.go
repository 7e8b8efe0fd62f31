package book

// pace lets the work that reads every order rest now and then: a check, a digest and a snapshot.
type pace struct {
	rest   func() // nil unless the store is in the background
	visits uint
}

// visitsPerRest orders are a few microseconds of such work.
const visitsPerRest = 32

// visit counts one order or slot.
func (p *pace) visit() {
	if p.rest == nil {
		return
	}
	p.visits++
	if p.visits%visitsPerRest == 0 {
		p.rest()
	}
}

// Pace has Check, Digest and AppendSnapshot call rest every few microseconds.
func (s hostedStore) Pace(rest func()) { s.pace.rest = rest }
