package board

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/bus"
)

// bridge is a range of registers on a peripheral bus.
type bridge struct {
	name       string
	base, size uint32
	divider    uint8 // at reset
}

type bridgeEntry struct {
	Name    string   `toml:"name"`
	Base    *uint32  `toml:"base"`
	Size    byteSize `toml:"size"`
	Divider *int     `toml:"divider"`
}

// maxDivider is the largest prescaler of an APB. A slower bus counts as that slow.
const maxDivider = 16

func (r *reader) bridge(spec bridgeEntry, at entry) {
	name := strings.ToUpper(strings.TrimSpace(spec.Name))
	i := slices.IndexFunc(r.bridges, func(b bridge) bool { return b.name == name })
	if i < 0 {
		if !r.check(name != "", at("name"), `missing; add one such as name = "APB1"`) ||
			!r.check(spec.Base != nil, at("base"), "missing; add one such as base = 0x40000000") ||
			!r.check(spec.Size != 0, at("size"), `missing; add one such as size = "64KB"`) ||
			!r.check(len(r.bridges) < bus.MaxBridges, at(), "a board may have at most %d; remove some", bus.MaxBridges) {
			return
		}
		i, r.bridges = len(r.bridges), append(r.bridges, bridge{name: name, divider: 1})
	}
	entry := &r.bridges[i]
	r.once("bridge", name, at)
	override(&entry.base, spec.Base)
	entry.size = cmp.Or(uint32(spec.Size), entry.size)
	r.check(uint64(entry.base)+uint64(entry.size) <= systemBase, at("base"), "reaches the core's own registers at 0x%08x; move it or make it smaller", uint32(systemBase))
	if d := spec.Divider; d != nil && r.check(*d >= 1 && *d <= maxDivider, at("divider"), "%d is out of range; use 1 to %d", *d, maxDivider) {
		entry.divider = uint8(*d)
	}
}

// Bridges lists the peripheral buses, in the order of bus.Paths.Dividers.
func (b *Board) Bridges() (all []bus.Bridge) {
	for _, bridge := range b.bridges {
		all = append(all, bus.Bridge{First: bridge.base, Last: bridge.base + bridge.size - 1})
	}
	return all
}

func (b *Board) pathsAtReset() (paths bus.Paths) {
	on := slices.ContainsFunc(b.Memories, func(m Memory) bool { return m.CachesOn })
	paths.CodeCache, paths.DataCache = on, on
	for i, bridge := range b.bridges {
		paths.Dividers[i] = bridge.divider
	}
	return paths
}

// Paths returns how the flash caches and the peripheral buses are set now.
func (a *Attached) Paths() bus.Paths { return a.chip.paths }

func (a *Attached) setPaths(paths bus.Paths) {
	if a.chip.paths = paths; a.host.SetPaths != nil {
		a.host.SetPaths(paths)
	}
}

func (a *Attached) setBusClocks(coreHz uint64, hzAt func(base uint32) uint64) {
	paths := a.chip.paths
	for i, bridge := range a.board.bridges {
		if hz := hzAt(bridge.base); hz != 0 {
			paths.Dividers[i] = uint8(min(max(coreHz/hz, 1), maxDivider))
		}
	}
	a.setPaths(paths)
}
