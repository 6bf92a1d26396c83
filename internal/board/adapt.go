package board

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/chip"
	"github.com/rtosemu/rtosemu/internal/image"
)

// given records which keys a user's board file has. The image overrules none of them.
type given struct{ cpu, crystal, clock, priorityBits bool }

// chooseCrystal sets the frequency of the external oscillator, and says where it is from.
func (b *Board) chooseCrystal(img *image.Image, askedHz uint64) {
	isSTM32 := strings.HasPrefix(b.root, "stm32") || b.root != generic && chip.Part(b.Part).Like() != ""
	switch {
	case askedHz != 0:
		b.CrystalHz = askedHz
		b.explain("%s crystal, as asked", megahertz(askedHz))
	case b.given.crystal:
	case !isSTM32:
		return
	default:
		told := chip.Crystal(img, cmp.Or(chip.Part(b.Part).Like(), chip.Part(b.Part), chip.Part(strings.ToUpper(b.root))))
		b.CrystalHz, b.CrystalAssumed = cmp.Or(told.Value, b.CrystalHz), told.Value == 0
		b.explain("%s crystal%s", megahertz(b.CrystalHz), evidence(told, " assumed, which --crystal corrects"))
	}
	b.HasCrystal = true
}

// chooseClock finds the core's frequency for a chip whose clock tree is not modelled.
func (b *Board) chooseClock(img *image.Image) {
	part := chip.Part(b.Part)
	if b.FixedClock || b.given.clock || b.root != generic && part.Like() == "" {
		return
	}
	told := chip.Clock(img)
	variable, hasVariable := img.Lookup("SystemCoreClock")
	switch {
	case told.Value != 0:
		b.ClockHz, b.FixedClock = told.Value, true
		b.explain("%s%s", megahertz(told.Value), evidence(told, ""))
	case hasVariable && variable.Size == 4:
		if b.root == generic {
			b.ClockHz = cmp.Or(part.UsualClock(), b.ClockHz)
		}
		b.ClockVariable = variable.Addr
		b.explain("%s assumed until SysTick is set, and then what SystemCoreClock holds", megahertz(b.ClockHz))
	case b.root == generic:
		b.ClockHz = cmp.Or(part.UsualClock(), b.ClockHz)
		b.explain("%s assumed, which --clock corrects", megahertz(b.ClockHz))
	}
}

// choosePriorityBits does the same for the NVIC. FreeRTOS checks their number.
func (b *Board) choosePriorityBits(img *image.Image) {
	if b.root != generic || b.given.priorityBits {
		return
	}
	told := chip.PriorityBits(img, chip.Part(b.Part))
	if b.PriorityBits = cmp.Or(int(told.Value), b.PriorityBits); b.Part == "" && told.Value != 0 {
		b.explain("%d priority bits%s", told.Value, evidence(told, ""))
	}
}

// completeMemories adds what the image uses and the board lacks: all of it to a
// generic board or that of a chip that the image names, and to others what lies outside the chip.
func (b *Board) completeMemories(img *image.Image, named bool) error {
	had, uses := len(b.Memories), footprint(img)
	if m, _ := b.memoryAt(img.Vectors); m == nil && b.root == generic && len(img.Segments) > 0 {
		if b.Why != "" {
			b.explain("memory is taken from the image")
		}
		return b.deriveMemories(img, uses)
	}
	uses = slices.DeleteFunc(uses, func(u use) bool {
		addr, missing := b.gap(u.base, u.size)
		return !missing || !isExternal(addr) && !named
	})
	if err := b.addMemories(img, uses); err != nil {
		return err
	}
	for _, m := range b.Memories[had:] {
		owner := "what the image has there"
		for _, s := range slices.Backward(img.Sections) {
			if s.Addr-m.Base < m.Size || m.Base-s.Addr < s.Size {
				owner = s.Name[:min(len(s.Name), 40)]
			}
		}
		b.explain("%s added, with no wait states, for %s", m.Name, owner)
	}
	return nil
}

func evidence(f chip.Figure, otherwise string) string {
	if f.Value == 0 {
		return otherwise
	}
	return ", " + f.Evidence
}

func megahertz(hz uint64) string { return strconv.FormatFloat(float64(hz)/1e6, 'f', -1, 64) + " MHz" }

// FollowClockVariable sets the core's frequency to what the firmware takes it to
// be, on a board with a ClockVariable. From then on no clock tree changes it.
func (a *Attached) FollowClockVariable() {
	if hz, ok := a.shared.Bus.Word(a.board.ClockVariable); ok && chip.IsCoreClock(uint64(hz)) {
		a.chip.followsVariable = false
		a.setHz(uint64(hz))
		a.chip.followsVariable = true
	}
}
