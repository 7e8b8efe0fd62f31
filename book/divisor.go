package book

import "math/bits"

// divisor divides by a number that is fixed, with a multiplication. It is exact for all operands below 2^31.
type divisor struct {
	inverse uint64 // 2^63 / n, rounded up
	n       uint32
}

func newDivisor(n int32) divisor { return divisor{(1<<63-1)/uint64(n) + 1, uint32(n)} }

// into returns x divided by n, rounded down. Doubling x puts the whole part of the product in its high word.
func (d *divisor) into(x int32) uint32 {
	quotient, _ := bits.Mul64(d.inverse, 2*uint64(uint32(x)))
	return uint32(quotient)
}

// divides reports whether x is a multiple of n. The low 63 bits of the product are the fraction of the quotient.
// For a multiple they hold only what the rounding of the inverse added, which is less than 1/n.
func (d *divisor) divides(x int32) bool {
	const fractionBits = 1<<63 - 1
	fraction := d.inverse * uint64(uint32(x)) & fractionBits
	return fraction < d.inverse
}
