package clock

import "math/bits"

// Scale converts a count from one rate to another: x*times/over, rounded down.
// It is Never if that does not fit.
func Scale(x, times, over uint64) uint64 { return scale(x, times, over, 0) }

// ScaleUp is Scale, rounded up.
func ScaleUp(x, times, over uint64) uint64 { return scale(x, times, over, over-1) }

func scale(x, times, over, round uint64) uint64 {
	hi, lo := bits.Mul64(x, times)
	lo, carry := bits.Add64(lo, round, 0)
	if hi+carry >= over {
		return Never
	}
	q, _ := bits.Div64(hi+carry, lo, over)
	return q
}
