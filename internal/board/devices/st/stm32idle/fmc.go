package stm32idle

import (
	"maps"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The external memory controller's banks (RM0090, chapter 37).
const (
	staticBanks, staticSize = 0x60000000, 0x10000000
	nandBank, nandSize      = 0x80000000, 0x10000000
	sdramBanks, sdramSize   = 0xC0000000, 0x20000000
)

// NewFMC returns the external memory controller. Once the firmware has written
// to it, its banks keep what is stored in them, so that a display or a RAM that
// the image does not declare gives no fault.
func NewFMC(env *devices.Env) bus.Device {
	const registers = "BCR1 0 0x30DB, BCR2 8 0x30D2, BCR3 0x10 0x30D2, BCR4 0x18 0x30D2, NANDSR 0x84, SDCR1 0x140 0x2D0, SDCR2 0x144 0x2D0"
	banks := &banks{env: env}
	block := rules.New(env, rules.MustParse(registers, "NANDSR[6] = 1", st.PageSize), st.PageSize)
	block.Changed = func(reset bool) { banks.enabled = !reset }
	for _, w := range [][2]uint32{{staticBanks, staticSize}, {nandBank, nandSize}, {sdramBanks, sdramSize}} {
		env.Windows = append(env.Windows, devices.Window{Base: w[0], Size: w[1], Device: window{banks, w[0]}})
	}
	return devices.Adapt(fmc{block, banks})
}

type fmc struct {
	*rules.Block
	banks *banks
}

func (f fmc) Save() func() { return st.Both(f.Block.Save(), f.banks.save()) }

const (
	pageWords = 1024
	maxPages  = 16 << 10 // 64 MB; stores to further pages are lost
)

// banks holds pages as they are written. A snapshot shares them until they are written again.
type banks struct {
	env     *devices.Env
	enabled bool
	pages   map[uint32]*page
	era     int // pages of earlier ones belong to snapshots
}

type page struct {
	words [pageWords]uint32
	era   int
}

func (b *banks) save() func() {
	enabled, pages := b.enabled, maps.Clone(b.pages)
	b.era++
	return func() { b.enabled, b.pages, b.era = enabled, maps.Clone(pages), b.era+1 }
}

type window struct {
	*banks
	base uint32
}

func (w window) Peek(off uint32, size int) (uint32, error) {
	if !w.enabled {
		return 0, bus.ErrNoAnswer
	}
	word := (w.base + off) / 4
	if p := w.pages[word/pageWords]; p != nil {
		return devices.Extract(p.words[word%pageWords], off, size), nil
	}
	return 0, nil
}

func (w window) Read(off uint32, size int) (uint32, error) { return w.Peek(off, size) }

func (w window) Write(off uint32, size int, v uint32) error {
	if !w.enabled {
		return bus.ErrNoAnswer
	}
	word := (w.base + off) / 4
	p := w.pages[word/pageWords]
	switch {
	case p == nil && len(w.pages) == maxPages:
		return nil
	case p == nil:
		w.env.Note("what is behind " + w.env.Name + " acts as RAM with no wait states; a [[memory]] in a board file gives it its own")
		if p = (&page{era: w.era}); w.pages == nil {
			w.pages = map[uint32]*page{}
		}
		w.pages[word/pageWords] = p
	case p.era != w.era:
		p = &page{p.words, w.era}
		w.pages[word/pageWords] = p
	}
	v, mask := devices.Widen(v, off, size)
	p.words[word%pageWords] = devices.Merge(p.words[word%pageWords], v, mask)
	return nil
}

// The controller resets and saves the banks.
func (window) Reset()       {}
func (window) Save() func() { return func() {} }
