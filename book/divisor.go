package book

import "math/bits"

// divisor divides by a number that is fixed, with a multiplication. It is exact for all operands below 2^31.
type divisor struct {
	inverse uint64 // 2^63 / n, rounded up
	n       uint32
}

func newDivisor(n int32) divisor { return divisor{(1<<63-1)/uint64(n) + 1, uint32(n)} }

func (d *divisor) into(x int32) uint32 {
	quotient, _ := bits.Mul64(d.inverse, 2*uint64(uint32(x)))
	return uint32(quotient)
}

// divides looks at the fraction of the quotient, which is the low 63 bits of the product.
func (d *divisor) divides(x int32) bool { return d.inverse*uint64(uint32(x))<<1>>1 < d.inverse }
