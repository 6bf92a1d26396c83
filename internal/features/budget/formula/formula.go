// Package formula reads the amounts of a budget file: a number, a time, or
// arithmetic on those and itemSize. It computes with exact fractions, so that
// "itemSize * 0.7" is 7 for ten bytes and never a hair less.
package formula

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

// MaxLength is the most characters in a formula. It bounds nesting too.
const MaxLength = 200

// Dimension is what an amount measures.
type Dimension string

// The dimensions. Plain is that of a formula without units.
const (
	Plain   Dimension = ""
	Cycles  Dimension = "cycles" // times too
	Bytes   Dimension = "bytes"
	Percent Dimension = "percent"
	// These are written as plain numbers.
	Items     Dimension = "items"
	Deadlines Dimension = "deadlines"
)

type unit struct {
	dimension Dimension
	num, den  int64
	seconds   bool
}

var units = map[string]unit{
	"cycles": {Cycles, 1, 1, false}, "cycle": {Cycles, 1, 1, false},
	"s": {Cycles, 1, 1, true}, "ms": {Cycles, 1, 1e3, true}, "ns": {Cycles, 1, 1e9, true},
	"us": {Cycles, 1, 1e6, true}, "\u00b5s": {Cycles, 1, 1e6, true}, "\u03bcs": {Cycles, 1, 1e6, true},
	"b": {Bytes, 1, 1, false}, "bytes": {Bytes, 1, 1, false},
	"kb": {Bytes, 1024, 1, false}, "kib": {Bytes, 1024, 1, false},
	"%": {Percent, 1, 1, false},
}

// Formula is a parsed amount.
type Formula struct {
	Text      string
	Dimension Dimension
	UsesSize  bool // it names itemSize
	root      node
}

// env is what a formula is evaluated in; err is its first error.
type env struct {
	size, hz *big.Rat
	err      error
}

type node func(*env) *big.Rat

// Eval returns the amount in cycles, bytes or percent.
func (f *Formula) Eval(itemSize int, clockHz uint64) (float64, error) {
	e := &env{size: big.NewRat(int64(itemSize), 1), hz: new(big.Rat).SetUint64(clockHz)}
	v, _ := f.root(e).Float64()
	switch {
	case e.err != nil:
		return 0, fmt.Errorf("%q %w", f.Text, e.err)
	case v > 1e15 || v < -1e15:
		return 0, fmt.Errorf("%q is too large to be a limit", f.Text)
	}
	return v, nil
}

var tokenPattern = regexp.MustCompile(`[0-9][0-9_]*(?:\.[0-9]+)?|\.[0-9]+|[\pL_][\pL_0-9]*|[^\s\p{Zs}]`)

// Parse reads a formula.
func Parse(text string) (*Formula, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("it is longer than the limit of %d characters", MaxLength)
	}
	p := &parser{tokens: tokenPattern.FindAllString(text, -1), formula: &Formula{Text: strings.TrimSpace(text)}}
	p.formula.root = p.sum()
	if next := p.peek(); next == "," {
		p.fail("write numbers without a comma, such as 1500 or 0.7")
	} else if next != "" {
		p.fail("%q is out of place; the operators are + - * / and the units cycles, s, ms, us, ns, bytes, KiB and %%", next)
	}
	if p.err != nil {
		return nil, fmt.Errorf("%q: %w", text, p.err)
	}
	return p.formula, nil
}

type parser struct {
	tokens  []string
	formula *Formula
	err     error
}

func (p *parser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

func (p *parser) take() string {
	t := p.peek()
	if t != "" {
		p.tokens = p.tokens[1:]
	}
	return t
}

// fail keeps the first error and ends the input.
func (p *parser) fail(format string, args ...any) node {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.tokens = nil
	return nil
}

func (p *parser) expect(token, hint string) {
	if p.take() != token {
		p.fail("%q is missing%s", token, hint)
	}
}

func (p *parser) sum() node {
	n := p.product()
	for p.peek() == "+" || p.peek() == "-" {
		n = binary(p.take(), n, p.product())
	}
	return n
}

func (p *parser) product() node {
	n := p.term()
	for p.peek() == "*" || p.peek() == "/" {
		n = binary(p.take(), n, p.term())
	}
	return n
}

func (p *parser) term() node {
	token := p.take()
	switch word := strings.ToLower(token); word {
	case "":
		return p.fail("a number or itemSize is missing at the end")
	case "(":
		n := p.sum()
		p.expect(")", "")
		return n
	case "-":
		return binary("-", func(*env) *big.Rat { return new(big.Rat) }, p.term())
	case "itemsize", "item_size":
		p.formula.UsesSize = true
		return func(e *env) *big.Rat { return e.size }
	case "min", "max":
		p.expect("(", " after "+word)
		a := p.sum()
		p.expect(",", "; "+word+" takes two values")
		b := p.sum()
		p.expect(")", "; "+word+" takes two values")
		return binary(word, a, b)
	case "ceil", "floor":
		p.expect("(", " after "+word)
		a := p.sum()
		p.expect(")", "")
		return func(e *env) *big.Rat { return round(a(e), word == "ceil") }
	}
	return p.number(token)
}

func (p *parser) number(token string) node {
	value, ok := new(big.Rat).SetString(strings.ReplaceAll(token, "_", ""))
	if !ok {
		return p.fail("%q is not known here; a formula has numbers, itemSize, ceil, floor, min and max", token)
	}
	u, ok := units[strings.ToLower(p.peek())]
	if ok {
		p.take()
		if p.formula.Dimension != Plain && p.formula.Dimension != u.dimension {
			return p.fail("it mixes %s and %s", p.formula.Dimension, u.dimension)
		}
		p.formula.Dimension = u.dimension
		value.Mul(value, big.NewRat(u.num, u.den))
	}
	return func(e *env) *big.Rat {
		if !u.seconds {
			return value
		}
		if e.hz.Sign() == 0 {
			e.err = errors.New("is a time, and the clock's frequency is not known; give cycles")
		}
		return new(big.Rat).Mul(value, e.hz)
	}
}

func binary(op string, left, right node) node {
	return func(e *env) *big.Rat {
		lhs, rhs, z := left(e), right(e), new(big.Rat)
		switch op {
		case "+":
			return z.Add(lhs, rhs)
		case "-":
			return z.Sub(lhs, rhs)
		case "*":
			return z.Mul(lhs, rhs)
		case "/":
			if rhs.Sign() == 0 {
				e.err = errors.New("divides by zero")
				return z
			}
			return z.Quo(lhs, rhs)
		}
		if (lhs.Cmp(rhs) < 0) == (op == "min") {
			return lhs
		}
		return rhs
	}
}

func round(v *big.Rat, up bool) *big.Rat {
	whole := new(big.Int).Div(v.Num(), v.Denom()) // Euclidean, so the floor
	if up && !v.IsInt() {
		whole.Add(whole, big.NewInt(1))
	}
	return new(big.Rat).SetInt(whole)
}
