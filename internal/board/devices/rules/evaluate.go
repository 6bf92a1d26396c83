package rules

import (
	"go/token"
	"math"
	"slices"
	"strings"
)

func (t *term) mask() uint32 { return (1<<t.width - 1) << t.low }

// whole converts a value to bits. Go leaves the conversion to the host when it is out of range.
func whole(v float64) uint32 {
	if !(v > 0) {
		return 0
	}
	return uint32(min(math.Round(v), math.MaxUint32))
}

func truth(is bool) float64 {
	if is {
		return 1
	}
	return 0
}

func operate(operator token.Token, x, y float64) (v float64, known bool) {
	switch operator {
	case token.ADD:
		v = x + y
	case token.SUB:
		v = x - y
	case token.MUL:
		v = x * y
	case token.QUO:
		if y != 0 {
			v = x / y
		}
	case token.SHL:
		v = float64(whole(x) << whole(y))
	case token.SHR:
		v = float64(whole(x) >> whole(y))
	case token.AND:
		v = float64(whole(x) & whole(y))
	case token.AND_NOT:
		v = float64(whole(x) &^ whole(y))
	case token.OR:
		v = float64(whole(x) | whole(y))
	case token.EQL:
		v = truth(x == y)
	case token.GTR:
		v = truth(x > y)
	case token.LSS:
		v = truth(x < y)
	default:
		return 0, false
	}
	return v, true
}

// evaluate returns the value of t for the nth target of its rule.
func (b *Block) evaluate(t *term, nth int) float64 {
	switch t.kind {
	case variable:
		return b.values[t.index]
	case field:
		return float64(b.words[t.index] & t.mask() >> t.low)
	case operation:
		v, _ := operate(t.operator, b.evaluate(&t.args[0], nth), b.evaluate(&t.args[1], nth))
		return v
	case call:
		return b.function(t, nth)
	}
	return t.number
}

func (b *Block) function(t *term, nth int) float64 {
	first := t.args[0]
	if t.name == "each" {
		first.low += nth * first.width
	}
	x := b.evaluate(&first, nth)
	switch t.name {
	case "min":
		return min(x, b.evaluate(&t.args[1], nth))
	case "ahb": // the prescaler fields of every STM32
		return [16]float64{1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 8, 16, 64, 128, 256, 512}[whole(x)&15]
	case "apb":
		return [8]float64{1, 1, 1, 1, 2, 4, 8, 16}[whole(x)&7]
	case "part":
		return truth(slices.ContainsFunc(t.args, func(arg term) bool { return strings.Contains(b.env.Part, arg.name) }))
	}
	choices := t.args[1:]
	return b.evaluate(&choices[min(whole(x), uint32(len(choices)-1))], nth)
}

func (b *Block) bits(t *term) uint32 { return whole(b.evaluate(t, 0)) }

func (b *Block) assign(t *term, v float64) {
	switch t.kind {
	case variable:
		b.values[t.index] = v
	case field:
		b.words[t.index] = b.words[t.index]&^t.mask() | whole(v)<<t.low&t.mask()
	}
}

// run applies every rule once, in order.
func (b *Block) run() {
	for i := range b.rules {
		r := &b.rules[i]
		for nth := range r.targets {
			b.assign(&r.targets[nth], b.evaluate(&r.value, nth))
		}
		if len(r.targets) == 0 {
			b.procedure(r.value.name, r.value.args)
		}
	}
}

func (b *Block) procedure(name string, args []term) {
	switch name {
	case "ready":
		word := &b.words[args[0].index]
		for i := 1; i < len(args); i++ {
			enable := uint32(1) << b.bits(&args[i])
			*word = *word&^(enable<<1) | *word&enable<<1
		}
	case "source":
		// The source in use cannot be stopped, and the switch waits until the chosen one runs.
		selector, status, enables := &args[0], &args[1], args[2:]
		if inUse := b.bits(status); inUse < uint32(len(enables)) {
			b.assign(&enables[inUse], 1)
		}
		if chosen := b.bits(selector); chosen < uint32(len(enables)) && b.bits(&enables[chosen]) != 0 {
			b.assign(status, float64(chosen))
		}
	case "backup":
		if b.bits(&args[1]) != 0 {
			b.assign(&args[0], 0)
			b.backupReset = true
		}
	case "causes":
		if b.bits(&args[1]) != 0 {
			b.assign(&args[0], 0)
			b.assign(&args[1], 0)
		}
	case "note":
		if b.bits(&args[0]) != 0 {
			b.env.Note(b.env.Name + " " + args[1].name)
		}
	}
}
