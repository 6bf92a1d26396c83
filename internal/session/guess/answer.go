package guess

import (
	"math/bits"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
)

// need is a value that some bits of a register had to have at one moment.
type need struct {
	pc, mask, value uint32
	// around has what had been written by then to the register and its neighbours.
	around [65]uint32
}

// neighbour returns the address of an entry of need.around: the word itself, and then the nearest first.
func neighbour(word uint32, i int) uint32 {
	if i%2 == 1 {
		return word - 4*uint32(i/2+1)
	}
	return word + 4*uint32(i/2)
}

// answer returns a stub that meets every need of a register.
func answer(word uint32, needs []need) stub.Register {
	register := stub.Register{Addr: word}
	var varying uint32
	for _, field := range fields(needs) {
		var ones, zeros, flipped uint32
		for _, n := range needs {
			ones, zeros = ones|n.value&field, zeros|n.mask&^n.value&field
			flipped |= (n.value ^ n.around[0]) & n.mask & field
		}
		if follow, ok := findFollow(word, field, needs, ones&zeros != 0); ok {
			register.AddFollow(follow)
		} else if ones&zeros != 0 {
			varying |= field
		} else {
			if flipped == 0 { // it overrides a stub of the board's
				flipped = field
			}
			register.Set, register.Clear = register.Set|ones&flipped, register.Clear|zeros&flipped
		}
	}
	for _, n := range needs {
		if v := n.value & varying; n.mask&varying != 0 && !slices.Contains(register.Sequence, v) {
			register.Sequence = append(register.Sequence, v)
		}
	}
	if len(register.Sequence) > 0 { // a bit on which all agree is not part of the sequence
		register.Set |= register.Sequence[0] &^ register.SequenceMask()
	}
	return register
}

// fields returns the runs of bits that some need takes as a whole, the lowest first.
func fields(needs []need) (all []uint32) {
	var used, joined uint32 // joined has each bit that goes with the one below
	for _, n := range needs {
		used, joined = used|n.mask, joined|n.mask&(n.mask<<1)
	}
	for bit := range 32 {
		if joined>>bit&1 != 0 {
			all[len(all)-1] |= 1 << bit
		} else if used>>bit&1 != 0 {
			all = append(all, 1<<bit)
		}
	}
	return all
}

// findFollow looks for a field that has had the right value at every need.
//
// A ready bit usually stands just above its enable bit, and a status field just
// above its selector; following them also answers code that switches the thing
// off and waits again. Only if the needs differ is any other field believed.
func findFollow(word, field uint32, needs []need, differ bool) (stub.Follow, bool) {
	low, width := bits.TrailingZeros32(field), bits.OnesCount32(field)
	fits := func(i, from int, invert bool) (stub.Follow, bool) {
		follow := stub.Follow{Bit: low, From: from, Width: width, Addr: neighbour(word, i), Invert: invert}
		return follow, from >= 0 && from+width <= 32 && (i != 0 || from+width <= low || from >= low+width) &&
			!slices.ContainsFunc(needs, func(n need) bool { return (follow.Apply(0, n.around[i])^n.value)&n.mask&field != 0 })
	}
	if slices.ContainsFunc(needs, func(n need) bool { return n.value&field != 0 }) {
		for _, from := range []int{low - width, low - 2} {
			if follow, ok := fits(0, from, false); ok {
				return follow, true
			}
		}
	}
	for i := 0; differ && i < len(needs[0].around); i++ {
		for _, invert := range []bool{false, true} {
			for distance := range 32 {
				for _, from := range []int{low - distance, low + distance} {
					if follow, ok := fits(i, from, invert); ok {
						return follow, true
					}
				}
			}
		}
	}
	return stub.Follow{}, false
}
