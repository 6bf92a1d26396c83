package session

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/trace"
)

// Limits on inputs. Repeats cost no memory, so they have none.
const (
	MaxInputs    = 10_000
	MaxInputText = 16 << 10 // bytes of one input, and bytes that wait unread
	minEvery     = time.Microsecond
)

// Input is something that happens to the firmware at a time: an [[input]] table.
// It has exactly one of UART, RTT, IRQ, Pin, ADC and Variable.
type Input struct {
	At    string `toml:"at"`
	Every string `toml:"every,omitempty"`
	Count uint64 `toml:"count,omitempty"` // of deliveries; 0 for no end

	UART     string   `toml:"uart,omitempty"`
	Port     string   `toml:"port,omitempty"` // which UART; "" for the one that listens
	RTT      string   `toml:"rtt,omitempty"`
	IRQ      string   `toml:"irq,omitempty"`
	Pin      string   `toml:"pin,omitempty"`
	Level    any      `toml:"level,omitempty"`
	ADC      string   `toml:"adc,omitempty"`
	Values   []uint32 `toml:"values,omitempty"`
	Variable string   `toml:"variable,omitempty"`
	Value    any      `toml:"value,omitempty"` // an int64, a float64, a bool, or one of them as text

	place func(key string) textfile.Place // nil unless it comes from a file
}

// InputError is a mistake in an input. It says where that is.
type InputError struct{ error }

// LocateInputs tells the [[input]] tables of a document where they stand, for errors.
func LocateInputs(inputs []Input, doc *textfile.Document) {
	for i := range inputs {
		inputs[i].place = func(key string) textfile.Place { return doc.At("input", i, key) }
	}
}

// ReadScenario reads the [[input]] tables of a budget file, and nothing else of it.
func ReadScenario(path string) ([]Input, error) {
	var keys struct {
		textfile.IgnoreOthers
		Inputs []Input `toml:"input"`
	}
	doc, err := textfile.ReadTOML(path, &keys)
	if err != nil {
		return nil, err
	}
	if len(keys.Inputs) == 0 {
		return nil, fmt.Errorf("%s has no [[input]] table; add one, or leave --scenario out", path)
	}
	LocateInputs(keys.Inputs, doc)
	return keys.Inputs, nil
}

func (in *Input) mistake(index int, key string, err error) error {
	if in.place == nil {
		return InputError{fmt.Errorf("input %d: %s: %w", index+1, key, err)}
	}
	return InputError{in.place(key).Errorf("%w", err)}
}

// subject returns the key that says what the input does. A mistake comes with the key at fault.
func (in *Input) subject() (key string, err error) {
	type option struct {
		key, needs string
		given      bool
	}
	for _, o := range []option{
		{"uart", "", in.UART != ""}, {"rtt", "", in.RTT != ""}, {"irq", "", in.IRQ != ""},
		{"pin", "", in.Pin != ""}, {"adc", "", in.ADC != ""}, {"variable", "", in.Variable != ""},
		{"port", "uart", in.Port != ""}, {"level", "pin", in.Level != nil}, {"values", "adc", in.Values != nil}, {"value", "variable", in.Value != nil},
	} {
		switch {
		case !o.given:
		case o.needs != "" && o.needs != key:
			return o.key, fmt.Errorf("it goes only with %s; add that, or remove this key", o.needs)
		case o.needs == "" && key != "":
			return o.key, fmt.Errorf("the input already has %s; give each its own [[input]]", key)
		case o.needs == "":
			key = o.key
		}
	}
	if key == "" {
		return "uart", errors.New("the input does nothing; give it uart, rtt, irq, pin, adc or variable")
	}
	return key, nil
}

// timing reads when an input comes. A mistake comes with the key at fault.
func (in *Input) timing() (at, every span, key string, err error) {
	if in.At == "" {
		return at, every, "at", errors.New(`it is missing; say when the input comes, such as at = "5ms"`)
	}
	if at, err = parseSpan(in.At, in.At == "0"); err != nil {
		return at, every, "at", err
	}
	if in.Every == "" {
		if in.Count > 1 {
			err = errors.New(`it goes only with every; add a line such as every = "10ms"`)
		}
		return at, every, "count", err
	}
	if every, err = parseSpan(in.Every, false); err == nil && every.cycles == 0 && every.time < minEvery {
		err = errors.New("it is too short; give at least 1us, or a number of cycles from 1")
	}
	return at, every, "every", err
}

// resolve finds what an input acts on. A mistake comes with the key at fault.
func (s *Session) resolve(in *Input) (a action, key string, err error) {
	if key, err = in.subject(); err != nil {
		return a, key, err
	}
	attached := s.system.Attached()
	switch key {
	case "uart":
		var send func([]byte)
		if send, err = attached.UART(in.Port); err != nil && in.Port != "" {
			key = "port"
		}
		a, err = s.textAction(cmp.Or(in.Port, "uart"), in.UART, send, err)
	case "rtt":
		send, missing := s.system.RTT()
		a, err = s.textAction("rtt", in.RTT, send, missing)
		a.changesMemory = true
	case "irq":
		a, err = s.irqAction(in.IRQ)
	case "pin":
		return s.pinAction(in)
	case "adc":
		convert, unknown := attached.ADC(in.ADC)
		if err = unknown; err == nil && len(in.Values) == 0 {
			return a, "values", errors.New("it is missing; give the results of the next conversions, such as values = [512, 2048]")
		}
		a = action{name: fmt.Sprintf("%s %.40s", in.ADC, fmt.Sprint(in.Values[:min(len(in.Values), 8)])), do: func(uint64) { convert(in.Values) }}
	default:
		return s.variableAction(in)
	}
	return a, key, err
}

func (s *Session) textAction(channel, text string, send func([]byte), unknown error) (action, error) {
	if unknown == nil && len(text) > MaxInputText {
		unknown = fmt.Errorf("it is longer than the limit of %s; split it among several inputs", textfile.Size(MaxInputText))
	}
	data := []byte(text)
	return action{name: fmt.Sprintf("%s %.32q", channel, text), isText: true, do: func(uint64) { send(data) }}, unknown
}

func (s *Session) irqAction(name string) (action, error) {
	exception, err := ParseException(name)
	if irqs := s.system.Board().IRQs; err == nil && exception >= firstIRQ+irqs {
		err = fmt.Errorf("the board has %d IRQs, numbered from 0; choose one of them, or set irqs in a board file", irqs)
	}
	return action{name: trace.ExceptionName(exception), unmaskable: exception == nmi, do: func(uint64) { s.system.Request(exception) }}, err
}

func (s *Session) pinAction(in *Input) (a action, key string, err error) {
	drive, err := s.system.Attached().Pin(in.Pin)
	if err != nil {
		return a, "pin", err
	}
	a.pin = strings.ToUpper(strings.TrimSpace(in.Pin))
	level := strings.ToLower(strings.TrimSpace(fmt.Sprint(in.Level)))
	high := slices.Contains([]string{"1", "high", "true"}, level)
	switch {
	case level == "toggle":
		a.name, a.do = "pin "+a.pin+" toggle", func(n uint64) { drive(n%2 == 0) }
	case high, slices.Contains([]string{"0", "low", "false"}, level):
		names := map[bool]string{true: "pin " + a.pin + " high", false: "pin " + a.pin + " low"}
		a.name, a.do = names[high], func(uint64) { drive(high) }
		a.opposite = &action{name: names[!high], do: func(uint64) { drive(!high) }}
	case in.Level == nil:
		err = errors.New(`it is missing; write level = 1, 0 or "toggle"`)
	default:
		err = fmt.Errorf(`%.40q is not a level; write 1, 0 or "toggle"`, level)
	}
	return a, "level", err
}

func (s *Session) variableAction(in *Input) (a action, key string, err error) {
	symbol, ok := s.Image().Lookup(in.Variable)
	if !ok || symbol.Func {
		var names []string
		for _, other := range s.Image().Symbols() {
			if !other.Func && other.Size > 0 {
				names = append(names, other.Name)
			}
		}
		fix := "name a global or static one, and declare it volatile so that the compiler keeps it"
		if near := textfile.Nearest(in.Variable, names); near != "" {
			fix = fmt.Sprintf("did you mean %q?", near)
		}
		return a, "variable", fmt.Errorf("the firmware has no variable %.60q; %s", in.Variable, fix)
	}
	if _, inMemory := s.system.Word(symbol.Addr &^ 3); !inMemory || !slices.Contains([]uint32{1, 2, 4, 8}, symbol.Size) {
		return a, "variable", fmt.Errorf("%s has %d bytes at 0x%08x; name a variable of 1, 2, 4 or 8 bytes in memory", in.Variable, symbol.Size, symbol.Addr)
	}
	bits, err := encodeValue(in.Value, symbol.Size)
	data := binary.LittleEndian.AppendUint64(nil, bits)[:symbol.Size]
	write := func(uint64) { _ = s.system.WriteMemory(symbol.Addr, data) } // the address is known to be memory
	return action{name: fmt.Sprintf("%s = %v", in.Variable, in.Value), changesMemory: true, do: write}, "value", err
}

// encodeValue returns the bits of a variable of size bytes. A value with a
// decimal point is for a float or a double.
func encodeValue(value any, size uint32) (uint64, error) {
	if text, ok := value.(string); ok {
		if whole, err := strconv.ParseInt(strings.TrimSpace(text), 0, 64); err == nil {
			value = whole
		} else if large, err := strconv.ParseUint(strings.TrimSpace(text), 0, 64); err == nil && size == 8 {
			return large, nil
		} else if number, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil {
			value = number
		}
	}
	switch v := value.(type) {
	case nil:
		return 0, errors.New("it is missing; give the variable's new value, such as value = 1")
	case bool:
		if v {
			return 1, nil
		}
		return 0, nil
	case int64:
		if size == 8 || v >= -1<<(8*size-1) && v < 1<<(8*size) {
			return uint64(v), nil
		}
	case float64:
		if size == 8 {
			return math.Float64bits(v), nil
		}
		if size == 4 && math.Abs(v) <= math.MaxFloat32 {
			return uint64(math.Float32bits(float32(v))), nil
		}
	default:
		return 0, fmt.Errorf("%.40q is not a number; write one such as 3, 0x10, -1.5 or true", fmt.Sprint(value))
	}
	return 0, fmt.Errorf("%v does not fit in the variable's %d byte(s)", value, size)
}
