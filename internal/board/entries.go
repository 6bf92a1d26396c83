package board

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Limits on a board.
const (
	maxIRQs         = 240
	maxMemories     = 32
	maxAliases      = 4
	maxMemory       = 1 << 30 // bytes in all memories together
	maxDevices      = 128
	maxBoardDevices = 256 // with those that are inherited
	maxRegisters    = 4096
	maxWait         = 15
	granule         = 1 << 10 // memories start and end on multiples of this
)

type memoryEntry struct {
	Name          string      `toml:"name"`
	Base          *uint32     `toml:"base"`
	Size          byteSize    `toml:"size"`
	Aliases       []uint32    `toml:"aliases"`
	Writable      *bool       `toml:"writable"`
	Fill          *byte       `toml:"fill"`
	WaitStates    *int        `toml:"wait_states"`
	Prefetch      *bool       `toml:"prefetch"`
	Line          *uint8      `toml:"line_bytes"`
	SeparatePorts *bool       `toml:"separate_ports"`
	SharedBuffer  *bool       `toml:"shared_buffer"`
	BlockPrefetch *bool       `toml:"block_prefetch"`
	Cache         *cacheEntry `toml:"cache"`
}

type registerEntry struct {
	Name     string        `toml:"name"`
	Address  *uint32       `toml:"address"`
	Value    *uint32       `toml:"value"`
	Constant *uint32       `toml:"constant"`
	Set      uint32        `toml:"set"`
	Clear    uint32        `toml:"clear"`
	Console  bool          `toml:"console"`
	Follow   []followEntry `toml:"follow"`

	ConsoleByte uint32   `toml:"console_byte"`
	Sequence    []uint32 `toml:"sequence"`
}

type followEntry struct {
	Bit     *int    `toml:"bit"`
	From    *int    `toml:"from"`
	Width   *int    `toml:"width"`
	Address *uint32 `toml:"address"`
	Invert  bool    `toml:"invert"`
}

// entry finds the keys of one table in a list.
type entry func(key ...any) textfile.Place

// each reads the tables of a list until one has a mistake.
func each[T any](r *reader, list string, entries []T, limit int, read func(T, entry)) {
	for i, e := range entries {
		at := func(key ...any) textfile.Place { return r.doc.At(append([]any{list, i}, key...)...) }
		if r.check(i < limit, at(), "a board may have at most %d; remove some", limit) && r.err == nil {
			read(e, at)
		}
	}
}

func (r *reader) entries(f *file) {
	r.named, r.placed = map[string]int{}, map[string]entry{}
	each(r, "memory", f.Memories, maxMemories, r.memory)
	each(r, "bridge", f.Bridges, bus.MaxBridges, r.bridge)
	each(r, "device", f.Device, maxDevices, r.device)
	r.deviceLists(f.Devices)
	if f.Signature != nil {
		r.signature = *f.Signature
		r.check(r.signature.ADCBits >= 0 && r.signature.ADCBits <= 16, r.doc.At("signature", "adc_bits"), "use 12 to 16")
	}
	if r.err == nil {
		r.checkOverlaps()
	}
	each(r, "register", f.Registers, maxRegisters, r.register)
}

// once refuses a second table of one name.
func (r *reader) once(what, name string, at entry) {
	key := what + " " + name
	r.check(r.named[key] == 0, at("name"), "line %d already describes the %s %.40q; give each its own name", r.named[key], what, name)
	r.named[key], r.placed[key] = at().Line, at
}

func (r *reader) memory(spec memoryEntry, at entry) {
	spec.Name = strings.ToLower(strings.TrimSpace(spec.Name))
	i := slices.IndexFunc(r.Memories, func(mem Memory) bool { return mem.Name == spec.Name })
	if i < 0 {
		if !r.check(spec.Base != nil, at("base"), "missing; add one such as base = 0x20000000") ||
			!r.check(spec.Size != 0, at("size"), `missing; add one such as size = "64KB"`) {
			return
		}
		mem := Memory{Name: cmp.Or(spec.Name, fmt.Sprintf("0x%08x", *spec.Base)), Writable: true, Line: 4}
		if spec.Name == flashName || spec.Name == "rom" {
			mem.Writable, mem.Fill, mem.Line = false, 0xFF, 8
		}
		i, r.Memories = len(r.Memories), append(r.Memories, mem)
	}
	mem := &r.Memories[i]
	r.once("memory", mem.Name, at)
	override(&mem.Base, spec.Base)
	mem.Size = cmp.Or(uint32(spec.Size), mem.Size)
	if spec.Aliases != nil {
		mem.Aliases = spec.Aliases
	}
	override(&mem.Writable, spec.Writable)
	override(&mem.Fill, spec.Fill)
	override(&mem.Prefetch, spec.Prefetch)
	override(&mem.Line, spec.Line)
	if w := spec.WaitStates; w != nil && r.check(*w >= 0 && *w <= maxWait, at("wait_states"), "%d is out of range; use 0 to %d", *w, maxWait) {
		mem.Wait = uint8(*w)
	}
	r.check(slices.Contains([]uint8{4, 8, 16, 32}, mem.Line), at("line_bytes"), "use 4, 8, 16 or 32")
	r.accelerator(mem, spec, at)
	r.check(mem.Size%granule == 0, at("size"), "%d bytes is not a multiple of 1 KB; round it up", mem.Size)
	r.check(len(mem.Aliases) <= maxAliases, at("aliases"), "a memory may have at most %d; remove some", maxAliases)
	for n, start := range mem.starts() {
		key := at([]string{"base", "aliases"}[min(n, 1)])
		r.check(start%granule == 0, key, "0x%08x is not a multiple of 1 KB; round it down", start)
		r.check(uint64(start)+uint64(mem.Size) <= systemBase, key, "reaches the core's own registers at 0x%08x; move it or make it smaller", uint32(systemBase))
		r.displace(start, mem.Size, "")
	}
	total := uint64(0)
	for _, mem := range r.Memories {
		total += uint64(mem.Size)
	}
	r.check(total <= maxMemory, at("size"), "the memories add up to more than the limit of %s; make them smaller", textfile.Size(maxMemory))
}

// checkOverlaps runs last, since a file may move what it inherits out of the way.
func (r *reader) checkOverlaps() {
	type extent struct {
		what, name, key string
		base, size      uint32
	}
	var all []extent
	for _, m := range r.Memories {
		for n, start := range m.starts() {
			all = append(all, extent{"memory", m.Name, []string{"base", "aliases"}[min(n, 1)], start, m.Size})
		}
	}
	for _, d := range r.devices {
		if d.parts == nil {
			all = append(all, extent{"device", d.name, "base", d.base, d.size()})
		}
	}
	for i, later := range all {
		for _, earlier := range all[:i] {
			if !overlap(later.base, later.size, earlier.base, earlier.size) {
				continue
			}
			blamed, other := later, earlier
			if r.placed[later.what+" "+later.name] == nil {
				blamed, other = earlier, later
			}
			r.check(false, r.placed[blamed.what+" "+blamed.name](blamed.key), "overlaps the %s %.40q at 0x%08x to 0x%08x; move or shrink one, or use that name to change it",
				other.what, other.name, other.base, other.base+other.size-1)
			return
		}
	}
}

func (r *reader) register(spec registerEntry, at entry) {
	if !r.check(spec.Address != nil, at("address"), "missing; add one such as address = 0x40021000") {
		return
	}
	// A later table for one address adds to the earlier, so that the lines that a
	// diagnosis suggests can simply be appended.
	reg := r.registerAt(*spec.Address)
	reg.Name, reg.Console = cmp.Or(spec.Name, reg.Name), reg.Console || spec.Console
	reg.Set, reg.Clear = reg.Set&^spec.Clear|spec.Set, reg.Clear&^spec.Set|spec.Clear
	if v := cmp.Or(spec.Constant, spec.Value); v != nil {
		reg.Value, reg.Constant = *v, spec.Constant != nil
	}
	r.checkRegisterAddress(reg.Addr, at("address"))
	r.check(spec.Constant == nil || spec.Value == nil, at("value"), "constant is given too; remove one of them")
	r.check(spec.Set&spec.Clear == 0, at("clear"), "bits 0x%x are in set too; remove them from one", spec.Set&spec.Clear)
	if spec.Value != nil || spec.Console { // the word is the stub's own
		r.displace(reg.Addr, 4, "")
	}
	if d := r.deviceAt(reg.Addr); d != nil && d.kind == plainRegisters && spec.Value != nil && d.program != nil {
		d.program, reg.Value = d.program.WithReset(reg.Addr-d.base, reg.Value), 0
	} else if d != nil {
		r.check(spec.Value == nil, at("value"), "the device %.40q holds this register; use constant, set, clear or follow", d.name)
	}
	r.check(spec.ConsoleByte == 0 || spec.Console && spec.ConsoleByte < 4, at("console_byte"), "use 1 to 3, with console = true")
	r.check(spec.Sequence == nil || len(spec.Sequence) >= 2 && len(spec.Sequence) <= 16, at("sequence"), "use 2 to 16 values")
	reg.Add(stub.Register{Console: spec.Console, ConsoleByte: spec.ConsoleByte, Sequence: spec.Sequence})
	r.check(len(reg.Follow)+len(spec.Follow) <= 32, at("follow"), "has more entries than a register has bits; remove some")
	for n, f := range spec.Follow {
		if !r.check(f.Bit != nil && f.From != nil, at("follow", n), "needs both bit and from; write it like { bit = 1, from = 0 }") {
			return
		}
		link := stub.Follow{Bit: *f.Bit, From: *f.From, Width: 1, Addr: reg.Addr, Invert: f.Invert}
		override(&link.Width, f.Width)
		override(&link.Addr, f.Address)
		r.check(link.Width >= 1 && link.Width <= 32, at("follow", n, "width"), "%d is out of range; use 1 to 32", link.Width)
		r.check(link.Bit >= 0 && link.Bit <= 32-link.Width, at("follow", n, "bit"), "%d is out of range; use 0 to %d", link.Bit, 32-link.Width)
		r.check(link.From >= 0 && link.From <= 32-link.Width, at("follow", n, "from"), "%d is out of range; use 0 to %d", link.From, 32-link.Width)
		r.checkRegisterAddress(link.Addr, at("follow", n, "address"))
		if r.err == nil {
			reg.AddFollow(link)
		}
	}
}

func (r *reader) checkRegisterAddress(addr uint32, at textfile.Place) {
	r.check(addr%4 == 0, at, "0x%08x is not a multiple of 4; describe the whole word at 0x%08x", addr, addr&^3)
	r.check(addr < systemBase || addr >= systemEnd, at, "0x%08x is one of the core's own registers; remove it", addr)
	if m, _ := r.memoryAt(addr); m != nil {
		r.check(false, at, "0x%08x lies in the memory %.40q; move or shrink that", addr, m.Name)
	}
}
