package gdb

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
)

// register is one as the debugger sees it. Its number is its place in the list.
type register struct {
	feature, name, kind string
	first               cpu.Reg
	words               int
}

const (
	regSP cpu.Reg = 13
	regPC cpu.Reg = 15
)

// registersOf lists a core's registers, under the feature names that GDB knows.
func registersOf(core string) []register {
	const profile, stacks, masks, vfp = "org.gnu.gdb.arm.m-profile", "org.gnu.gdb.arm.m-system", "org.rtosemu.masks", "org.gnu.gdb.arm.vfp"
	var all []register
	add := func(feature, name, kind string, r cpu.Reg) { all = append(all, register{feature, name, kind, r, 1}) }
	for r := range regSP {
		add(profile, fmt.Sprintf("r%d", r), "uint32", r)
	}
	add(profile, "sp", "data_ptr", regSP)
	add(profile, "lr", "uint32", regSP+1)
	add(profile, "pc", "code_ptr", regPC)
	add(profile, "xpsr", "uint32", cpu.XPSR)
	add(stacks, "msp", "data_ptr", cpu.MSP)
	add(stacks, "psp", "data_ptr", cpu.PSP)
	add(masks, "primask", "uint32", cpu.PRIMASK)
	add(masks, "control", "uint32", cpu.CONTROL)
	if !strings.HasPrefix(core, "cortex-m0") {
		add(masks, "basepri", "uint32", cpu.BASEPRI)
		add(masks, "faultmask", "uint32", cpu.FAULTMASK)
	}
	if core == "cortex-m4f" || core == "cortex-m7" || core == "cortex-m33" {
		for d := range cpu.Reg(16) {
			all = append(all, register{vfp, fmt.Sprintf("d%d", d), "ieee_double", cpu.S0 + 2*d, 2})
		}
		add(vfp, "fpscr", "uint32", cpu.FPSCR)
	}
	return all
}

// describe writes the target description.
func describe(registers []register) string {
	var b strings.Builder
	b.WriteString(`<?xml version="1.0"?><target version="1.0"><architecture>arm</architecture><osabi>none</osabi>`)
	for i, r := range registers {
		if i == 0 || registers[i-1].feature != r.feature {
			fmt.Fprintf(&b, `<feature name=%q>`, r.feature)
		}
		fmt.Fprintf(&b, `<reg name=%q bitsize="%d" type=%q/>`, r.name, 32*r.words, r.kind)
		if i+1 == len(registers) || registers[i+1].feature != r.feature {
			b.WriteString(`</feature>`)
		}
	}
	return b.String() + `</target>`
}

// readRegisters answers for one register, or with no number for all. What a
// task that is switched out did not save is "unavailable".
func (s *server) readRegisters(number string) string {
	registers := s.target.registers
	if number != "" {
		n, ok := numbers(number, 1)
		if !ok || int(n[0]) >= len(registers) {
			return refused
		}
		registers = registers[n[0]:][:1]
	}
	thread, ok := s.target.thread(s.selected)
	if !ok {
		return refused
	}
	var b strings.Builder
	for _, r := range registers {
		for reg := r.first; reg < r.first+cpu.Reg(r.words); reg++ {
			if v, known := s.target.register(thread, reg); known {
				b.WriteString(hex.EncodeToString(binary.LittleEndian.AppendUint32(nil, v)))
			} else {
				b.WriteString("xxxxxxxx")
			}
		}
	}
	return b.String()
}

// writeRegister changes the core, and so only the running thread.
func (s *server) writeRegister(args string) string {
	number, text, _ := strings.Cut(args, "=")
	n, ok := numbers(number, 1)
	data, err := hex.DecodeString(text)
	if !ok || err != nil || int(n[0]) >= len(s.target.registers) {
		return refused
	}
	r := s.target.registers[n[0]]
	if thread, _ := s.target.thread(s.selected); !thread.Running || len(data) != 4*r.words {
		return refused
	}
	for i := range r.words {
		s.target.system.SetReg(r.first+cpu.Reg(i), binary.LittleEndian.Uint32(data[4*i:]))
	}
	return done
}
