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

// decode stores a node in v.
func (d *Document) decode(n *node, path string, v reflect.Value) error {
	place := Place{File: d.name, Line: n.line, Key: path}
	_, custom := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := v.Kind(); {
	case kind == reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		return d.decode(n, path, v.Elem())
	case !custom && kind == reflect.Slice:
		items := n.items()
		v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
		for i, item := range items {
			if err := d.decode(item, path, v.Index(i)); err != nil {
				return err
			}
		}
		return nil
	case !custom && (kind == reflect.Struct || kind == reflect.Map):
		if n.kind != unstable.Table {
			return place.Errorf("must be a table of keys, not %s", n.describe())
		}
		if kind == reflect.Map {
			return d.decodeMap(n, path, v)
		}
		return d.decodeStruct(n, path, v)
	case n.kind == unstable.Table || n.kind == unstable.Array:
		return place.Errorf("must be a single value, not %s", n.describe())
	}
	if err := n.decodeScalar(v); err != nil {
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

func (d *Document) decodeStruct(n *node, path string, v reflect.Value) error {
	var keys []string
	var fields [][]int
	for _, f := range reflect.VisibleFields(v.Type()) {
		if key, _, _ := strings.Cut(f.Tag.Get("toml"), ","); key != "" && key != "-" {
			keys, fields = append(keys, key), append(fields, f.Index)
		}
	}
	for _, child := range n.children {
		i := slices.IndexFunc(keys, func(key string) bool { return fold(key) == fold(child.key) })
		if i < 0 {
			return Place{File: d.name, Line: child.line, Key: join(path, child.key)}.Errorf("unknown key; %s", Suggest(child.key, keys))
		}
		if err := d.decode(child, join(path, keys[i]), v.FieldByIndex(fields[i])); err != nil {
			return err
		}
	}
	return nil
}

// Suggest is the cure for a name that is not among the choices: the nearest
// one as a question, or else all of them.
func Suggest(name string, choices []string) string {
	if near := Nearest(name, choices); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "use one of " + strings.Join(choices, ", ")
}

func (n *node) decodeScalar(v reflect.Value) error {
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
	if u, ok := v.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return u.UnmarshalText([]byte(text))
	}
	switch {
	case v.Kind() == reflect.Interface:
		values := map[unstable.Kind]any{unstable.Integer: whole, unstable.Float: number, unstable.Bool: text == "true"}
		value, ok := values[n.kind]
		if !ok {
			value = text
		}
		v.Set(reflect.ValueOf(value))
	case v.Kind() == reflect.String:
		if n.kind == unstable.Bool {
			return errors.New("must be text in quotes, not true or false")
		}
		v.SetString(text)
	case v.Kind() == reflect.Bool:
		if text = strings.ToLower(strings.TrimSpace(text)); text != "true" && text != "false" {
			return fmt.Errorf("must be true or false, not %s", n.describe())
		}
		v.SetBool(text == "true")
	case v.CanFloat():
		if !finite {
			return fmt.Errorf("must be a number, not %s", n.describe())
		}
		v.SetFloat(number)
	case notWhole != nil:
		return fmt.Errorf("must be a whole number, not %s", n.describe())
	case v.CanInt() && !v.OverflowInt(whole):
		v.SetInt(whole)
	case v.CanUint() && whole >= 0 && !v.OverflowUint(uint64(whole)):
		v.SetUint(uint64(whole))
	case v.CanUint() && whole < 0:
		return fmt.Errorf("must be 0 or more, not %s", n.describe())
	default:
		return fmt.Errorf("%s does not fit in %d bits; use a smaller number", n.describe(), v.Type().Bits())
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
