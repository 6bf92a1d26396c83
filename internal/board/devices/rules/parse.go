// Package rules models a block of registers from a description: what each is
// after reset, and rules that derive bits and values from them. Clock trees and
// ready flags are written this way, so that a new chip needs no Go.
package rules

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strconv"
	"strings"
)

// Limits on a description.
const (
	maxRules      = 512
	maxRuleLength = 400
)

// Program is a parsed description. It does not change, so machines may share it.
type Program struct {
	registers []register
	variables []string
	rules     []rule
}

type register struct {
	name       string
	off, reset uint32
}

// rule gives each of targets the value, or with no targets calls a procedure.
type rule struct {
	targets []term
	value   term
}

// term is a node of an expression.
type term struct {
	kind     termKind
	number   float64
	index    int // of a variable, or of a register's word
	low      int // with width, the bits of a field
	width    int
	operator token.Token
	name     string // of a function; or the text
	args     []term
}

type termKind uint8

const (
	number termKind = iota
	text
	variable
	field
	operation
	call
)

// The variables that every program starts with.
const (
	crystalVariable = iota
	flashVariable
)

// Parse reads the registers of a block of size bytes, written as "NAME OFFSET
// [RESET]" between commas, and its rules, one a line or between semicolons.
func Parse(registers, source string, size uint32) (*Program, error) {
	p := &Program{variables: []string{crystalVariable: "hse", flashVariable: "flash_kb"}}
	for entry := range strings.SplitSeq(registers, ",") {
		if err := p.declare(strings.Fields(entry), size); err != nil {
			return nil, fmt.Errorf("in the register %.40q: %w", strings.TrimSpace(entry), err)
		}
	}
	for line := range strings.Lines(source) {
		line, _, _ = strings.Cut(line, "#")
		for statement := range strings.SplitSeq(line, ";") {
			if err := p.add(strings.TrimSpace(statement)); err != nil {
				return nil, fmt.Errorf("in the rule %.60q: %w", strings.TrimSpace(statement), err)
			}
		}
	}
	return p, nil
}

// MustParse is Parse for a description that is part of this program.
func MustParse(registers, source string, size uint32) *Program {
	p, err := Parse(registers, source, size)
	if err != nil {
		panic(err)
	}
	return p
}

// WithReset returns a copy of the program in which the register at off has another reset value.
func (p *Program) WithReset(off, value uint32) *Program {
	changed := *p
	changed.registers = append(slices.Clip(p.registers), register{off: off, reset: value})
	return &changed
}

func (p *Program) declare(words []string, size uint32) error {
	if len(words) == 0 {
		return nil
	}
	var numbers [2]uint64
	for i, word := range words[1:] {
		n, err := strconv.ParseUint(word, 0, 32)
		if err != nil || i >= len(numbers) {
			return errors.New(`not a name, an offset and perhaps a reset value; write it like "CR 0x04 0x83"`)
		}
		numbers[i] = n
	}
	if len(words) < 2 || numbers[0]%4 != 0 || numbers[0] >= uint64(size) {
		return fmt.Errorf("no such offset; use a multiple of 4 below %#x", size)
	}
	if len(p.registers) == int(size/4) {
		return errors.New("more registers than the device has words; remove some")
	}
	p.registers = append(p.registers, register{words[0], uint32(numbers[0]), uint32(numbers[1])})
	return nil
}

func (p *Program) add(statement string) error {
	switch {
	case statement == "":
		return nil
	case len(statement) > maxRuleLength || len(p.rules) == maxRules:
		return fmt.Errorf("over the limit of %d rules of %d characters; shorten them", maxRules, maxRuleLength)
	}
	left, right, assigns := cutAssignment(statement)
	value, err := p.parse(right, !assigns)
	if err != nil {
		return err
	}
	r := rule{value: value}
	for name := range strings.SplitSeq(left, ",") {
		if !assigns {
			break
		}
		// Registers are in upper case, so a misspelt one does not become a variable.
		if name = strings.TrimSpace(name); token.IsIdentifier(name) && name == strings.ToLower(name) && !slices.Contains(p.variables, name) {
			p.variables = append(p.variables, name)
		}
		target, err := p.parse(name, false)
		if err != nil {
			return err
		}
		if target.kind != variable && target.kind != field {
			return errors.New("only a name or bits can be set; write it like CR[1] = CR[0]")
		}
		r.targets = append(r.targets, target)
	}
	p.rules = append(p.rules, r)
	return nil
}

// cutAssignment splits a statement at an = that is no part of a comparison or a call.
func cutAssignment(statement string) (left, right string, ok bool) {
	left, right, ok = strings.Cut(statement, "=")
	if !ok || strings.ContainsAny(left, "(<>!") || strings.HasPrefix(right, "=") {
		return "", statement, false
	}
	return left, right, true
}

var errSyntax = errors.New("not understood; write it like pclk = hclk / apb(CFGR[10:8])")

// parse reads an expression. Their syntax is Go's, with CR[7:4] for bits.
func (p *Program) parse(source string, procedure bool) (term, error) {
	node, err := parser.ParseExpr(source)
	if err != nil {
		return term{}, errSyntax
	}
	if !procedure {
		return p.term(node)
	}
	if node, ok := node.(*ast.CallExpr); ok {
		return p.call(node, procedures)
	}
	return term{}, errSyntax
}

func (p *Program) term(node ast.Expr) (term, error) {
	switch node := node.(type) {
	case *ast.ParenExpr:
		return p.term(node.X)
	case *ast.BasicLit:
		if n, err := strconv.ParseUint(node.Value, 0, 32); err == nil {
			return term{number: float64(n)}, nil
		}
		if n, err := strconv.ParseFloat(node.Value, 64); err == nil {
			return term{number: n}, nil
		}
		if s, err := strconv.Unquote(node.Value); err == nil {
			return term{kind: text, name: s}, nil
		}
	case *ast.Ident:
		if i := slices.Index(p.variables, node.Name); i >= 0 {
			return term{kind: variable, index: i}, nil
		}
		if i := slices.IndexFunc(p.registers, func(r register) bool { return r.name == node.Name }); i >= 0 {
			return term{kind: field, index: int(p.registers[i].off / 4), width: 32}, nil
		}
		return term{}, fmt.Errorf("%.40q is not known; list it in registers, or set it in an earlier rule", node.Name)
	case *ast.IndexExpr:
		return p.bits(node.X, node.Index, node.Index)
	case *ast.SliceExpr:
		return p.bits(node.X, node.Low, node.High)
	case *ast.BinaryExpr:
		args, err := p.terms([]ast.Expr{node.X, node.Y})
		if _, known := operate(node.Op, 0, 0); known || err != nil {
			return term{kind: operation, operator: node.Op, args: args}, err
		}
	case *ast.CallExpr:
		return p.call(node, functions)
	}
	return term{}, errSyntax
}

func (p *Program) terms(nodes []ast.Expr) ([]term, error) {
	terms := make([]term, len(nodes))
	for i, node := range nodes {
		var err error
		if terms[i], err = p.term(node); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

func (p *Program) bits(of, high, low ast.Expr) (term, error) {
	parts, err := p.terms([]ast.Expr{of, high, low})
	if err != nil {
		return term{}, err
	}
	whole, top, bottom := parts[0], parts[1], parts[2]
	if whole.width != 32 || top.kind != number || bottom.kind != number || top.number > 31 || bottom.number > top.number {
		return term{}, errors.New("not bits of a register; write them like CR[1] or CR[7:4]")
	}
	whole.low, whole.width = int(bottom.number), int(top.number)-int(bottom.number)+1
	return whole, nil
}

// signature is how many arguments a function takes at least, and how many of the first are fields.
type signature struct{ args, fields int }

var (
	functions  = map[string]signature{"pick": {2, 0}, "each": {2, 1}, "min": {2, 0}, "ahb": {1, 0}, "apb": {1, 0}, "part": {1, 0}}
	procedures = map[string]signature{
		"ready": {2, 1}, "source": {3, 2}, "readonly": {1, 1}, "backup": {2, 2}, "causes": {6, 2}, "note": {2, 0},
	}
)

func (p *Program) call(node *ast.CallExpr, known map[string]signature) (term, error) {
	name, ok := node.Fun.(*ast.Ident)
	if !ok || known[name.Name].args == 0 {
		return term{}, errors.New("no such function here; see the manual's page on boards")
	}
	args, err := p.terms(node.Args)
	if err != nil {
		return term{}, err
	}
	want := known[name.Name]
	if len(args) < want.args || slices.ContainsFunc(args[:want.fields], func(t term) bool { return t.kind != field }) {
		return term{}, fmt.Errorf("wrong arguments; give %s at least %d, the first %d of them bits of a register", name.Name, want.args, want.fields)
	}
	return term{kind: call, name: name.Name, args: args}, nil
}
