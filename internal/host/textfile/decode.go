package textfile

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// decode stores a node in dst.
func (d *Document) decode(src *node, path string, dst reflect.Value) error {
	place := Place{File: d.name, Line: src.line, Key: path}
	_, custom := dst.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := dst.Kind(); {
	case kind == reflect.Pointer:
		if dst.IsNil() {
			dst.Set(reflect.New(dst.Type().Elem()))
		}
		return d.decode(src, path, dst.Elem())
	case !custom && kind == reflect.Slice:
		items := src.items()
		dst.Set(reflect.MakeSlice(dst.Type(), len(items), len(items)))
		for i, item := range items {
			if err := d.decode(item, path, dst.Index(i)); err != nil {
				return err
			}
		}
		return nil
	case !custom && (kind == reflect.Struct || kind == reflect.Map):
		if src.kind != unstable.Table {
			return place.Errorf("must be a table of keys, not %s", src.describe())
		}
		if kind == reflect.Map {
			return d.decodeMap(src, path, dst)
		}
		return d.decodeStruct(src, path, dst)
	case src.kind == unstable.Table || src.kind == unstable.Array:
		return place.Errorf("must be a single value, not %s", src.describe())
	}
	if err := src.decodeScalar(dst); err != nil {
		return place.Errorf("%w", err)
	}
	return nil
}

func (d *Document) decodeMap(n *node, path string, v reflect.Value) error {
	v.Set(reflect.MakeMap(v.Type()))
	for _, child := range n.children {
		item := reflect.New(v.Type().Elem()).Elem()
		if err := d.decode(child, join(path, child.key), item); err != nil {
			return err
		}
		v.SetMapIndex(reflect.ValueOf(child.key), item)
	}
	return nil
}

// IgnoreOthers lets the table of a struct that embeds it have keys that the struct lacks.
type IgnoreOthers struct{}

func (IgnoreOthers) ignoresOthers() {}

// layout is the keys of a struct, as written and folded, and the field of each.
type layout struct {
	keys, folded []string
	fields       [][]int
}

// layoutOf looks at a type once, however many tables it is read from.
func (d *Document) layoutOf(t reflect.Type) layout {
	l, known := d.layouts[t]
	if known {
		return l
	}
	for _, f := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(f.Tag.Get("toml"), ","); key != "" && key != "-" {
			l.keys, l.folded, l.fields = append(l.keys, key), append(l.folded, fold(key)), append(l.fields, f.Index)
		}
	}
	d.layouts[t] = l
	return l
}

func (d *Document) decodeStruct(n *node, path string, v reflect.Value) error {
	l := d.layoutOf(v.Type())
	keys, fields := l.keys, l.fields
	for _, child := range n.children {
		i := slices.Index(l.folded, fold(child.key))
		if i < 0 && v.Type().Implements(reflect.TypeFor[interface{ ignoresOthers() }]()) {
			continue
		}
		if i < 0 {
			return Place{File: d.name, Line: child.line, Key: join(path, child.key)}.Errorf("unknown key; %s", Suggest(child.key, keys))
		}
		if err := d.decode(child, join(path, keys[i]), v.FieldByIndex(fields[i])); err != nil {
			return err
		}
	}
	return nil
}

// Suggest is the fix for a name that is not among the choices: the nearest
// one as a question, or else all of them.
func Suggest(name string, choices []string) string {
	if near := Nearest(name, choices); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "use one of " + strings.Join(choices, ", ")
}

func (n *node) decodeScalar(dst reflect.Value) error {
	text := strings.TrimSpace(n.text)
	whole, notWhole := parseInteger(text)
	number, notNumber := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	if notWhole == nil {
		number, notNumber = float64(whole), nil
	} else if notNumber == nil && number == math.Trunc(number) && math.Abs(number) < 1<<53 {
		whole, notWhole = int64(number), nil // 25e6
	}
	finite := notNumber == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
	if n.kind == unstable.Float && !finite {
		return fmt.Errorf("must be a finite number, not %s", n.describe())
	}
	if n.kind != unstable.String && notWhole == nil {
		text = strconv.FormatInt(whole, 10)
	} else {
		text = n.text
	}
	if u, ok := dst.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return u.UnmarshalText([]byte(text))
	}
	switch {
	case dst.Kind() == reflect.Interface:
		values := map[unstable.Kind]any{unstable.Integer: whole, unstable.Float: number, unstable.Bool: text == "true"}
		value, ok := values[n.kind]
		if !ok {
			value = text
		}
		dst.Set(reflect.ValueOf(value))
	case dst.Kind() == reflect.String:
		if n.kind == unstable.Bool {
			return errors.New("must be text in quotes, not true or false")
		}
		dst.SetString(text)
	case dst.Kind() == reflect.Bool:
		if text = strings.ToLower(strings.TrimSpace(text)); text != "true" && text != "false" {
			return fmt.Errorf("must be true or false, not %s", n.describe())
		}
		dst.SetBool(text == "true")
	case dst.CanFloat():
		if !finite {
			return fmt.Errorf("must be a number, not %s", n.describe())
		}
		dst.SetFloat(number)
	case notWhole != nil:
		return fmt.Errorf("must be a whole number, not %s", n.describe())
	case dst.CanInt() && !dst.OverflowInt(whole):
		dst.SetInt(whole)
	case dst.CanUint() && whole >= 0 && !dst.OverflowUint(uint64(whole)):
		dst.SetUint(uint64(whole))
	case dst.CanUint() && whole < 0:
		return fmt.Errorf("must be 0 or more, not %s", n.describe())
	default:
		return fmt.Errorf("%s does not fit in %d bits; use a smaller number", n.describe(), dst.Type().Bits())
	}
	return nil
}

// parseInteger reads TOML's integers. In quotes, a leading 0 is not octal.
func parseInteger(text string) (int64, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	return strconv.ParseInt(text, 0, 64)
}

func (n *node) describe() string {
	switch n.kind {
	case unstable.Table:
		return "a table"
	case unstable.Array:
		return "a list"
	case unstable.String:
		return strconv.Quote(printable(n.text))
	}
	return printable(n.text)
}
