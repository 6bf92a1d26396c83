package board

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// device is a peripheral that is modelled.
type device struct {
	name, kind string
	base       uint32
	irqs       []int
	console    bool

	program     *rules.Program
	acknowledge []uint16
	reply       byte
	// yields is set on a device from a [devices] table. A file that extends the
	// board may put something else in its place.
	yields bool
	// parts, if there are any, lists the chips that have this device in place of any of its name or base.
	parts []string
}

type deviceEntry struct {
	Name        string   `toml:"name"`
	Type        string   `toml:"type"`
	Base        *uint32  `toml:"base"`
	IRQs        []int    `toml:"irq"`
	Console     *bool    `toml:"console"`
	Registers   string   `toml:"registers"`
	Rules       string   `toml:"rules"`
	Acknowledge []uint16 `toml:"acknowledge"`
	Reply       *byte    `toml:"reply"`
}

func (d *device) size() uint32 { return kinds[d.kind].size }

func overlap(base, size, otherBase, otherSize uint32) bool {
	return base-otherBase < otherSize || otherBase-base < size
}

// fitted returns the devices that the board's part has.
func (b *Board) fitted() []*device {
	var all []*device
	for i, d := range b.devices {
		if d.parts == nil {
			all = append(all, &b.devices[i])
		}
	}
	for i, d := range b.devices {
		if !slices.ContainsFunc(d.parts, func(part string) bool { return strings.Contains(b.Part, part) }) {
			continue
		}
		all = slices.DeleteFunc(all, func(other *device) bool {
			return other.name == d.name || overlap(d.base, d.size(), other.base, other.size())
		})
		all = append(all, &b.devices[i])
	}
	return all
}

func (b *Board) deviceAt(addr uint32) *device {
	for _, d := range b.fitted() {
		if addr-d.base < d.size() {
			return d
		}
	}
	return nil
}

func (r *reader) inherited(d device) bool { return r.placed["device "+d.name] == nil }

// displace removes the inherited devices that yield to something new in a range.
func (r *reader) displace(base, size uint32, keep string) {
	r.devices = slices.DeleteFunc(r.devices, func(d device) bool {
		return d.yields && r.inherited(d) && d.name != keep && overlap(base, size, d.base, d.size())
	})
}

func (r *reader) device(spec deviceEntry, at entry) {
	spec.Type = strings.ToLower(strings.TrimSpace(spec.Type))
	named := func(dev device) bool { return strings.EqualFold(dev.name, spec.Name) }
	replaces := spec.Type != "" || spec.Base != nil
	if replaces {
		r.devices = slices.DeleteFunc(r.devices, func(dev device) bool { return named(dev) && dev.parts != nil && r.inherited(dev) })
	}
	i := slices.IndexFunc(r.devices, func(dev device) bool { return named(dev) && dev.parts == nil })
	if i < 0 {
		if !r.check(spec.Base != nil, at("base"), "missing; add one such as base = 0x40004000") {
			return
		}
		i, r.devices = len(r.devices), append(r.devices, device{name: cmp.Or(spec.Name, fmt.Sprintf("%s at 0x%08x", spec.Type, *spec.Base)), console: true})
	}
	r.once("device", r.devices[i].name, at)
	for j := range r.devices {
		if j == i || !replaces && named(r.devices[j]) {
			r.configure(&r.devices[j], spec, at)
		}
	}
	if dev := r.devices[i]; r.err == nil && replaces {
		r.displace(dev.base, dev.size(), dev.name)
	}
}

func (r *reader) configure(dev *device, spec deviceEntry, at entry) {
	retyped := spec.Type != "" && spec.Type != dev.kind
	dev.kind = cmp.Or(spec.Type, dev.kind)
	k, known := kinds[dev.kind]
	if !known {
		r.check(false, at("type"), "no device has the type %.40q; %s", dev.kind, textfile.Suggest(dev.kind, slices.Sorted(maps.Keys(kinds))))
		return
	}
	if retyped {
		dev.program, dev.irqs = nil, dev.irqs[:min(len(dev.irqs), k.lines)]
	}
	override(&dev.base, spec.Base)
	override(&dev.console, spec.Console)
	override(&dev.reply, spec.Reply)
	r.check(spec.Console == nil || k.uart, at("console"), "only a UART has this key; remove it")
	r.check(spec.Reply == nil || k.replies, at("reply"), "only an SPI or I2C port has this key; remove it")
	if spec.Acknowledge != nil {
		dev.acknowledge = spec.Acknowledge
		r.check(k.addresses, at("acknowledge"), "only an I2C port has this key; remove it")
		r.check(!slices.ContainsFunc(spec.Acknowledge, func(a uint16) bool { return a > 0x3FF }), at("acknowledge"), "use addresses of 7 or 10 bits")
	}
	alignment := min(k.size, granule)
	r.check(dev.base%alignment == 0, at("base"), "0x%08x is not a multiple of %s; give the address of the device's first register", dev.base, textfile.Size(uint64(alignment)))
	r.check(dev.base <= systemBase-k.size || dev.base >= vendorBase && dev.base <= systemEnd-k.size, at("base"),
		"reaches the core's own registers at 0x%08x; move it", uint32(systemBase))
	if spec.IRQs != nil {
		dev.irqs = spec.IRQs
	}
	r.check(len(dev.irqs) <= k.lines, at("irq"), "a %s has %d interrupt lines; remove the rest", dev.kind, k.lines)
	for _, irq := range spec.IRQs {
		r.check(irq >= 0 && irq < r.IRQs, at("irq"), "%d is out of range; use 0 to %d, or raise irqs", irq, r.IRQs-1)
	}
	r.describe(dev, k, spec, at)
}

// describe gives a device the rules that its table has, or those that its type stands for.
func (r *reader) describe(dev *device, k kind, spec deviceEntry, at entry) {
	if spec.Registers == "" && spec.Rules == "" {
		if k.rulesFrom != "" && dev.program == nil {
			family, err := loadBuiltin(k.rulesFrom)
			if r.check(err == nil, at("type"), "%v", err) {
				dev.program = family.devices[0].program
			}
		}
		return
	}
	if !r.check(k.ruled != nil, at("rules"), `a %s takes no registers or rules; remove them, or use type = "registers"`, dev.kind) {
		return
	}
	_, err := rules.Parse(spec.Registers, "", k.size)
	r.check(err == nil, at("registers"), "%v", err)
	dev.program, err = rules.Parse(spec.Registers, spec.Rules, k.size)
	r.check(err == nil, at("rules"), "%v", err)
}

// deviceLists reads the [devices] table, which has a list of placements for each type.
func (r *reader) deviceLists(lists map[string][]string) {
	line := func(kind string) int { return r.doc.At("devices", kind).Line }
	for _, kind := range slices.SortedFunc(maps.Keys(lists), func(a, b string) int { return cmp.Or(line(a)-line(b), strings.Compare(a, b)) }) {
		for n, text := range lists[kind] {
			at := func(...any) textfile.Place { return r.doc.At("devices", kind, n) }
			specs, parts, err := parsePlacement(text, kind)
			if !r.check(err == nil, at(), `%.60q %v; write it like "USART1 0x40013800 37"`, text, err) {
				return
			}
			for _, spec := range specs {
				if !r.check(len(r.devices) < maxBoardDevices, at(), "a board may have at most %d devices; remove some", maxBoardDevices) || r.err != nil {
					return
				}
				r.place(spec, parts, at)
			}
		}
	}
}

func (r *reader) place(spec deviceEntry, parts []string, at entry) {
	if parts != nil {
		dev := device{name: spec.Name, console: true, yields: true, parts: parts}
		r.configure(&dev, spec, at)
		r.devices, r.placed["device "+dev.name] = append(r.devices, dev), at
		return
	}
	r.device(spec, at)
	for i := range r.devices {
		r.devices[i].yields = r.devices[i].yields || r.devices[i].name == spec.Name
	}
}

// parsePlacement reads "NAME BASE IRQ... for PART...". A name such as GPIOA..D
// stands for devices one after the other, and 6..10 for those interrupts.
func parsePlacement(text, kind string) (specs []deviceEntry, parts []string, err error) {
	words := strings.Fields(text)
	if i := slices.Index(words, "for"); i >= 0 {
		words, parts = words[:i], strings.Fields(strings.ToUpper(strings.Join(words[i+1:], " ")))
		if len(parts) == 0 {
			return nil, nil, errors.New("names no part")
		}
	}
	if len(words) < 2 {
		return nil, nil, errors.New("lacks a name or an address")
	}
	base, err := strconv.ParseUint(words[1], 0, 32)
	if err != nil {
		return nil, nil, errors.New("has no address after its name")
	}
	irqs := []int{}
	for _, word := range words[2:] {
		from, to, _ := strings.Cut(word, "..")
		first, firstErr := strconv.ParseUint(from, 10, 8)
		last, lastErr := strconv.ParseUint(cmp.Or(to, from), 10, 8)
		if firstErr != nil || lastErr != nil || last < first || len(irqs) > maxIRQs {
			return nil, nil, errors.New("has something other than interrupt numbers after its address")
		}
		for irq := first; irq <= last; irq++ {
			irqs = append(irqs, int(irq))
		}
	}
	kind = strings.ToLower(kind)
	name, last, several := strings.Cut(words[0], "..")
	if !several {
		return []deviceEntry{{Name: name, Type: kind, Base: new(uint32(base)), IRQs: irqs}}, parts, nil
	}
	if name == "" || len(last) != 1 || last[0] < name[len(name)-1] || last[0] > 'z' {
		return nil, nil, errors.New("is not a range of names, such as GPIOA..D")
	}
	for letter := name[len(name)-1]; letter <= last[0]; letter++ {
		specs = append(specs, deviceEntry{Name: name[:len(name)-1] + string(letter), Type: kind, Base: new(uint32(base)), IRQs: irqs})
		base += uint64(kinds[kind].size)
	}
	return specs, parts, nil
}
