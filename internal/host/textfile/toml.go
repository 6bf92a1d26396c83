package textfile

import (
	"errors"
	"fmt"
	"reflect"
	"sort"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// Limits on a TOML file.
const (
	MaxTOMLSize = 1 << 20
	maxNesting  = 16
)

// Document remembers where each key of a TOML file stood, for later errors.
type Document struct {
	name    string
	root    *node
	layouts map[reflect.Type]layout
}

// node is a table, an array or a scalar.
type node struct {
	key      string // as written; "" in an array
	line     int
	kind     unstable.Kind // Table, Array or that of a scalar
	text     string
	children []*node
	byKey    map[string]*node
}

// ReadTOML reads the file at path as ParseTOML does.
func ReadTOML(path string, v any) (*Document, error) {
	data, err := ReadBytes(path, MaxTOMLSize)
	if err != nil {
		return nil, err
	}
	return ParseTOML(path, data, v)
}

// ParseTOML decodes text in any form that Decode accepts into the struct that v
// points to. Keys match `toml` tags whatever their case, '-' and '_'; a key that
// matches none is an error, which like every other reads "name:line: key: cause".
//
// Fields may be strings, booleans, numbers, pointers, slices, maps, structs
// (embedded too), `any` (given a string, int64, float64 or bool), or implement
// encoding.TextUnmarshaler (given a string's text, or a number in decimal).
// A single value is accepted for a slice, and a quoted number for a number.
func ParseTOML(name string, data []byte, v any) (*Document, error) {
	if len(data) > MaxTOMLSize {
		return nil, fmt.Errorf("%s: larger than the limit of %s; check that it is the right file", name, Size(MaxTOMLSize))
	}
	text, err := Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	b := builder{doc: &Document{name, &node{kind: unstable.Table, line: 1}, map[reflect.Type]layout{}}, text: text}
	if err := b.build(); err != nil {
		return nil, err
	}
	if err := b.doc.decode(b.doc.root, "", reflect.ValueOf(v).Elem()); err != nil {
		return nil, err
	}
	return b.doc, nil
}

// Place is a key in a document.
type Place struct {
	File  string
	Line  int    // of the key, or of the table that lacks it
	Key   string // dotted, such as "budget.max"
	Found bool
}

// At finds a key by its path of names and indexes, as in At("budget", 2, "max").
func (d *Document) At(path ...any) Place {
	p, n := Place{File: d.name, Line: 1, Found: true}, d.root
	for _, step := range path {
		var next *node
		switch step := step.(type) {
		case string:
			p.Key, next = join(p.Key, step), n.byKey[fold(step)]
		case int:
			if items := n.items(); step < len(items) {
				next = items[step]
			}
		}
		if p.Found = p.Found && next != nil; p.Found {
			n, p.Line = next, next.line
		}
	}
	return p
}

// Errorf returns an error that starts with the file, line and key.
func (p Place) Errorf(format string, args ...any) error {
	if p.Key == "" {
		return fmt.Errorf("%s:%d: %w", p.File, p.Line, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s:%d: %s: %w", p.File, p.Line, printable(p.Key), fmt.Errorf(format, args...))
}

// items returns an array's elements, and for anything else the thing itself.
func (n *node) items() []*node {
	if n.kind == unstable.Array {
		return n.children
	}
	return []*node{n}
}

var separators = strings.NewReplacer("_", "", "-", "")

func fold(key string) string { return separators.Replace(strings.ToLower(key)) }

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}

// printable keeps a message short and on one line.
func printable(s string) string {
	if len(s) > 120 {
		s = strings.ToValidUTF8(s[:120], "") + "..."
	}
	if strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(s)
	}
	return s
}

// builder makes the tree of a document from the parser's flat list of expressions.
type builder struct {
	doc      *Document
	text     []byte
	newlines []int
}

func (b *builder) build() error {
	for i, c := range b.text {
		if c == '\n' {
			b.newlines = append(b.newlines, i)
		}
	}
	var p unstable.Parser
	p.Reset(b.text)
	table, path := b.doc.root, ""
	for p.NextExpression() {
		var err error
		if e := p.Expression(); e.Kind == unstable.KeyValue {
			err = b.keyValue(table, path, e)
		} else {
			table, path, err = b.header(e)
		}
		if err != nil {
			return err
		}
	}
	// The parser alone does not check the spelling of numbers or every rule for tables.
	err := toml.Unmarshal(b.text, new(map[string]any))
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return b.syntaxError(line, path, strings.TrimPrefix(syntax.Error(), "toml: "))
	}
	if err != nil {
		return fmt.Errorf("%s: not valid TOML: %s", b.doc.name, printable(err.Error()))
	}
	return nil
}

func (b *builder) syntaxError(line int, table, cause string) error {
	place := Place{File: b.doc.name, Line: line}
	lines := strings.Split(string(b.text), "\n")
	source := lines[min(max(line, 1), len(lines))-1]
	source = source[:commentStart([]byte(source))]
	key, value, assigns := strings.Cut(source, "=")
	if assigns {
		place.Key = join(table, strings.TrimSpace(key))
	}
	hint := "check this line"
	switch value = strings.TrimSpace(value); {
	case strings.ContainsAny(source, "“”‘’„"):
		hint = "use straight quotes"
	case strings.ContainsAny(source, "\u00a0\u202f\u200b\ufeff"):
		hint = "retype the line, which holds an invisible character"
	case strings.Contains(value, `\`):
		hint = "write paths with / or in 'single quotes'"
	case !assigns && !strings.Contains(source, "["):
		hint = "write key = value"
	case value == "" && assigns:
		hint = "give it a value"
	case strings.EqualFold(value, "true") || strings.EqualFold(value, "false") || strings.HasPrefix(value, "0X"):
		hint = "write " + printable(strings.ToLower(value))
	case assigns && !strings.ContainsAny(value, `"'[{`):
		hint = "if it is not a plain number, put it in quotes: " + strconv.Quote(printable(value))
	}
	return place.Errorf("not valid TOML (%s); %s", printable(cause), hint)
}

func (b *builder) lineOf(n *unstable.Node) int {
	return 1 + sort.SearchInts(b.newlines, int(n.Raw.Offset))
}

// descend follows a dotted key from table, making what is missing. What it
// makes last has no kind yet.
func (b *builder) descend(table *node, path string, e *unstable.Node) (*node, Place, error) {
	place := Place{File: b.doc.name, Key: path}
	for keys := e.Key(); keys.Next(); {
		key := string(keys.Node().Data)
		place.Key, place.Line = join(place.Key, key), b.lineOf(keys.Node())
		if table.kind == unstable.Array && len(table.children) > 0 {
			table = table.children[len(table.children)-1]
		}
		switch {
		case strings.Count(place.Key, ".") >= maxNesting:
			return nil, place, place.Errorf("nested more than %d deep", maxNesting)
		case table.kind != unstable.Table && table.kind != unstable.Invalid:
			return nil, place, place.Errorf("line %d already gave %s a value; remove one of them", table.line, printable(table.key))
		case table.byKey == nil:
			table.kind, table.byKey = unstable.Table, map[string]*node{}
		}
		child := table.byKey[fold(key)]
		if child == nil {
			child = &node{key: key, line: place.Line}
			table.byKey[fold(key)], table.children = child, append(table.children, child)
		}
		table = child
	}
	return table, place, nil
}

func (b *builder) header(e *unstable.Node) (*node, string, error) {
	n, place, err := b.descend(b.doc.root, "", e)
	switch {
	case err != nil:
		return nil, "", err
	case e.Kind == unstable.ArrayTable && (n.kind == unstable.Invalid || n.kind == unstable.Array):
		item := &node{kind: unstable.Table, line: place.Line}
		n.kind, n.children = unstable.Array, append(n.children, item)
		return item, place.Key, nil
	case n.kind == unstable.Invalid || e.Kind == unstable.Table && n.text == "" && n.kind == unstable.Table:
		n.kind, n.text = unstable.Table, "declared"
		return n, place.Key, nil
	}
	return nil, "", place.Errorf("already given on line %d; for a list, start each entry with [[%s]]", n.line, printable(place.Key))
}

func (b *builder) keyValue(table *node, path string, e *unstable.Node) error {
	n, place, err := b.descend(table, path, e)
	if err != nil {
		return err
	}
	if n.kind != unstable.Invalid {
		return place.Errorf("already given on line %d; remove one of them", n.line)
	}
	return b.value(n, place, e.Value(), 0)
}

func (b *builder) value(n *node, place Place, parsed *unstable.Node, depth int) error {
	if depth > maxNesting {
		return place.Errorf("nested more than %d deep", maxNesting)
	}
	n.kind = parsed.Kind
	switch parsed.Kind {
	case unstable.InlineTable:
		n.kind = unstable.Table
		for items := parsed.Children(); items.Next(); {
			if err := b.keyValue(n, place.Key, items.Node()); err != nil {
				return err
			}
		}
	case unstable.Array:
		for items := parsed.Children(); items.Next(); {
			item := &node{line: max(n.line, b.lineOf(items.Node()))}
			n.children = append(n.children, item)
			if err := b.value(item, place, items.Node(), depth+1); err != nil {
				return err
			}
		}
	default:
		n.text = string(parsed.Data)
	}
	return nil
}
