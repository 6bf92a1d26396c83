package board

import (
	"cmp"
	"embed"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// schema is the version of the board file format.
const schema = 1

//go:embed builtin/*.toml
var builtin embed.FS

// Names lists the built-in boards.
func Names() []string {
	files, _ := builtin.ReadDir("builtin")
	var names []string
	for _, f := range files {
		names = append(names, strings.TrimSuffix(f.Name(), ".toml"))
	}
	return append(names, generic)
}

// file is a board file. A key that is left out keeps the value of the board
// that the file extends.
type file struct {
	Schema           *int                `toml:"schema"`
	Name             string              `toml:"name"`
	Extends          string              `toml:"extends"`
	Parts            []string            `toml:"parts"`
	Part             string              `toml:"part"`
	InstantTransfers *bool               `toml:"instant_transfers"`
	CPU              string              `toml:"cpu"`
	Clock            frequency           `toml:"clock"`
	Crystal          frequency           `toml:"crystal"`
	SysTickClock     frequency           `toml:"systick_clock"`
	SysTickDivider   *int                `toml:"systick_divider"`
	PriorityBits     *int                `toml:"priority_bits"`
	IRQs             *int                `toml:"irqs"`
	MPURegions       *int                `toml:"mpu_regions"`
	BitBand          *bool               `toml:"bit_band"`
	SlowMultiplier   *bool               `toml:"slow_multiplier"`
	Memories         []memoryEntry       `toml:"memory"`
	Bridges          []bridgeEntry       `toml:"bridge"`
	Device           []deviceEntry       `toml:"device"`
	Devices          map[string][]string `toml:"devices"`
	Signature        *signature          `toml:"signature"`
	Registers        []registerEntry     `toml:"register"`
}

// loadBuiltin returns a fresh copy of a built-in board.
func loadBuiltin(name string) (*Board, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	if name == generic {
		return genericBoard(), nil
	}
	if !slices.Contains(Names(), name) {
		return nil, fmt.Errorf("no built-in board is called %.40q; %s", name, textfile.Suggest(name, Names()))
	}
	data, err := builtin.ReadFile("builtin/" + name + ".toml")
	if err != nil {
		return nil, err
	}
	b, err := parse(name+".toml", data)
	if err == nil {
		b.root, b.given = name, given{}
	}
	return b, err
}

func loadFile(path string) (*Board, error) {
	data, err := textfile.ReadBytes(path, textfile.MaxTOMLSize)
	if err != nil {
		return nil, err
	}
	b, err := parse(path, data)
	if err != nil {
		return nil, err
	}
	b.File = path
	return b, nil
}

// reader checks a decoded file as it lays it over a board.
type reader struct {
	*Board
	doc *textfile.Document
	err error // the first mistake

	named  map[string]int   // the line of each table read so far, by its kind and name
	placed map[string]entry // and its keys
}

// check records a mistake at a key unless ok.
func (r *reader) check(ok bool, at textfile.Place, format string, args ...any) bool {
	if !ok && r.err == nil {
		r.err = at.Errorf(format, args...)
	}
	return ok
}

// number stores an optional key that has a range.
func (r *reader) number(to, from *int, low, high int, path ...any) {
	if from != nil && r.check(low <= *from && *from <= high, r.doc.At(path...), "%d is out of range; use %d to %d", *from, low, high) {
		*to = *from
	}
}

func override[T any](to, from *T) {
	if from != nil {
		*to = *from
	}
}

func parse(path string, data []byte) (*Board, error) {
	var keys file
	doc, err := textfile.ParseTOML(path, data, &keys)
	if err != nil {
		return nil, err
	}
	rd := reader{doc: doc, Board: genericBoard()}
	switch {
	case reflect.ValueOf(keys).IsZero():
		return nil, doc.At().Errorf(`describes no board; start with extends = "generic", or with [[memory]] tables`)
	case keys.Schema != nil && *keys.Schema != schema:
		return nil, doc.At("schema").Errorf("this rtosemu reads version %d, not %d; write schema = %[1]d or upgrade rtosemu", schema, *keys.Schema)
	case keys.Extends != "":
		if rd.Board, err = loadBuiltin(keys.Extends); err != nil {
			return nil, doc.At("extends").Errorf("%w", err)
		}
	}
	rd.Name = cmp.Or(keys.Name, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	rd.core(&keys)
	rd.entries(&keys)
	if rd.err != nil {
		return nil, rd.err
	}
	return rd.Board, nil
}

func (r *reader) core(keys *file) {
	if keys.CPU != "" {
		core, err := cpu.LookupCore(keys.CPU)
		r.check(err == nil, r.doc.At("cpu"), "%v", err)
		r.CPU = core.Name
	}
	r.ClockHz = cmp.Or(uint64(keys.Clock), r.ClockHz)
	r.given = given{keys.CPU != "", keys.Crystal != 0, keys.Clock != 0, keys.PriorityBits != nil}
	r.CrystalHz = cmp.Or(uint64(keys.Crystal), r.CrystalHz)
	if keys.SysTickClock != 0 {
		r.check(keys.SysTickDivider == nil, r.doc.At("systick_divider"), "systick_clock is given too; remove one of them")
		r.SysTickRefHz, r.SysTickDivider = uint64(keys.SysTickClock), 0
	}
	if keys.SysTickDivider != nil {
		divider := 0
		r.number(&divider, keys.SysTickDivider, 0, 1<<16, "systick_divider")
		r.SysTickRefHz, r.SysTickDivider = 0, uint32(divider)
	}
	r.number(&r.PriorityBits, keys.PriorityBits, 2, 8, "priority_bits")
	r.number(&r.IRQs, keys.IRQs, 1, maxIRQs, "irqs")
	r.check(keys.MPURegions == nil || slices.Contains([]int{0, 8, 16}, *keys.MPURegions), r.doc.At("mpu_regions"), "use 0, 8 or 16")
	override(&r.MPURegions, keys.MPURegions)
	override(&r.InstantTransfers, keys.InstantTransfers)
	r.Part, r.Parts = cmp.Or(strings.ToUpper(strings.TrimSpace(keys.Part)), r.Part), nil
	for _, prefix := range keys.Parts {
		r.Parts = append(r.Parts, strings.ToUpper(strings.TrimSpace(prefix)))
	}
	override(&r.BitBand, keys.BitBand)
	override(&r.SlowMultiplier, keys.SlowMultiplier)
}
