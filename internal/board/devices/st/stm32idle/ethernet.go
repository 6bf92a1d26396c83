package stm32idle

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// EthernetSize is that of the MAC's and its DMA's registers.
const EthernetSize = 0x1400

// phy is the registers of a PHY with a link at 100 Mbit/s, full duplex (IEEE
// 802.3, 22.2.4). 16 and 31 say so again, as on the DP83848 and the LAN8742.
var phy = [32]uint32{0x3100, 0x782D, 0x0007, 0xC131, 0x01E1, 0x45E1, 16: 0x0015, 31: 0x1058}

const (
	ownedByDMA = 1 << 31
	// maxDescriptors bounds a walk of the ring.
	maxDescriptors = 1024
)

// mac is where a version keeps its registers.
type mac struct {
	registers, rules string
	// The management interface: a read is asked for by these bits of command.
	command, data, readMask, read uint32
	registerLow                   int
	// A write of poll sends the frames from the list on.
	list, poll, status, enables uint32
	sent                        uint32 // the flags in status
	ownWord                     uint32 // the offset of OWN in a descriptor
	next                        func(e *ethernet, descriptor uint32) uint32
}

var (
	macF4 = mac{ // RM0090, chapter 33
		registers: "MACCR 0 0x8000, MACMIIAR 0x10, DMABMR 0x1000 0x20100, DMAOMR 0x1018", rules: "MACMIIAR[0], DMABMR[0], DMAOMR[20] = 0",
		command: 0x10, data: 0x14, readMask: 3, read: 1, registerLow: 6,
		list: 0x1010, poll: 0x1004, status: 0x1014, enables: 0x101C, sent: 1<<16 | 1<<2 | 1,
		next: func(e *ethernet, descriptor uint32) uint32 {
			const chained, endOfRing = 1 << 20, 1 << 21
			switch control, mode := e.load(descriptor), e.Peek(0x1000); {
			case control&endOfRing != 0:
				return e.Peek(e.list)
			case control&chained != 0:
				return e.load(descriptor + 12)
			default:
				return descriptor + 16<<st.Field(mode, 7, 1) + 4*st.Field(mode, 2, 5)
			}
		},
	}
	macH7 = mac{ // RM0433, chapter 58
		registers: "MACMDIOAR 0x200, MTLTQOMR 0xD00 0x70008, DMAMR 0x1000", rules: "MACMDIOAR[0], MTLTQOMR[0], DMAMR[0] = 0",
		command: 0x200, data: 0x204, readMask: 0xF, read: 0xD, registerLow: 16,
		list: 0x1114, poll: 0x1120, status: 0x1160, enables: 0x1134, sent: 1<<15 | 1, ownWord: 12,
		next: func(e *ethernet, descriptor uint32) uint32 {
			const regControl, regLength = 0x1100, 0x112C
			step := 16 + 4*st.Field(e.Peek(regControl), 18, 3)
			if descriptor >= e.Peek(e.list)+step*e.Peek(regLength) {
				return e.Peek(e.list)
			}
			return descriptor + step
		},
	}
)

// ethernet is a MAC on a silent network: frames leave at once, and none arrives.
type ethernet struct {
	*rules.Block
	mac
	env        *devices.Env
	descriptor uint32 // the next to send
}

// NewEthernetF4 returns the MAC of the STM32F1, F2, F4 and F7.
func NewEthernetF4(env *devices.Env) bus.Device { return newEthernet(env, macF4) }

// NewEthernetH7 returns the MAC of the STM32H5 and H7.
func NewEthernetH7(env *devices.Env) bus.Device { return newEthernet(env, macH7) }

func newEthernet(env *devices.Env, m mac) bus.Device {
	return devices.Adapt(&ethernet{Block: rules.New(env, rules.MustParse(m.registers, m.rules, EthernetSize), EthernetSize), mac: m, env: env})
}

func (e *ethernet) load(addr uint32) uint32 {
	word, _ := e.env.Bus.Word(addr &^ 3) // outside memory, nothing is owned
	return word
}

func (e *ethernet) set(off, value uint32) { _ = e.Block.Store(off, value, ^uint32(0)) } // it cannot fail

func (e *ethernet) Store(off, value, mask uint32) error {
	if off == e.status {
		e.set(off, e.Peek(off)&^value)
	} else {
		e.set(off, devices.Merge(e.Peek(off), value, mask))
	}
	switch {
	case off == e.command && value&e.readMask == e.read:
		e.set(e.data, phy[st.Field(value, e.registerLow, 5)])
	case off == e.list:
		e.descriptor = value
	case off == e.poll:
		e.send()
	}
	e.env.Lines[0](e.Peek(e.status)&e.Peek(e.enables)&1 != 0)
	return nil
}

func (e *ethernet) send() {
	for range maxDescriptors {
		control := e.load(e.descriptor + e.ownWord)
		if control&ownedByDMA == 0 || e.env.Bus.Store(e.descriptor+e.ownWord, 4, control&^ownedByDMA) != nil {
			return
		}
		e.env.Note(e.env.Name + " is on a silent network: frames leave in no time, and none arrives")
		e.set(e.status, e.Peek(e.status)|e.sent)
		e.descriptor = e.next(e, e.descriptor)
	}
}

func (e *ethernet) Reset() {
	e.Block.Reset()
	e.descriptor = 0
	e.env.Lines[0](false)
}

func (e *ethernet) Save() func() { return st.Both(e.Block.Save(), devices.Snapshot(&e.descriptor)) }
