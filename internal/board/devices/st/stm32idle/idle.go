// Package stm32idle models the peripherals that firmware starts but that have
// nothing to talk to: each comes out of reset and takes its settings, and then
// finds no host, card or other node. None of them takes any time.
package stm32idle

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Description is a peripheral, in the words of package rules.
type Description struct {
	Size             uint32
	registers, rules string
}

// New returns the peripheral.
func (d Description) New(env *devices.Env) bus.Device {
	return devices.Adapt(rules.New(env, rules.MustParse(d.registers, d.rules, d.Size), d.Size))
}

// The peripherals.
var (
	OTG = Description{0x1000, "GUSBCFG 0x0C 0x1400, GRSTCTL 0x10, GINTSTS 0x14, GSNPSID 0x40", `
		GRSTCTL[5:0] = 0; GRSTCTL[31] = 1 # resets and flushes are over, and the bus is idle
		GINTSTS = GUSBCFG[29]; GSNPSID = 0x4F54281A`}

	// CAN keeps a frame waiting for an acknowledgement until it is aborted.
	CAN = Description{0x400, `MCR 0 0x10002, MSR 4, TSR 8, RF0R 0xC, RF1R 0x10, BTR 0x1C 0x01230000,
		TI0R 0x180, TI1R 0x190, TI2R 0x1A0, FMR 0x200 0x2A1C0E01`, `
		MCR = pick(MCR[15], MCR, 0x10002); MSR = 0xC00 | MCR[0] | (MCR[1:0] == 2) << 1; RF0R, RF1R = 0
		TI0R[0] = TI0R[0] &^ TSR[7]; TI1R[0] = TI1R[0] &^ TSR[15]; TI2R[0] = TI2R[0] &^ TSR[23]
		TSR = (7 - (TI0R[0] | TI1R[0] << 1 | TI2R[0] << 2)) << 26 | pick(TI0R[0], 0, 1 + TI1R[0]) << 24`}

	FDCAN = Description{0x400, "ENDN 4, CCCR 0x18 1, IR 0x50, TXFQS 0xC4", "ENDN = 0x87654321; CCCR[3] = CCCR[4]; IR = 0; TXFQS = 3"}

	FDCANH7 = Description{0x400, "ENDN 4, CCCR 0x18 1, IR 0x50, TXBC 0xC0, TXFQS 0xC4", `
		ENDN = 0x87654321; CCCR[3] = CCCR[4]; IR = 0; TXFQS = TXBC[29:24]`}

	// QuadSPI and OctoSPI end each command at once, and read zeros.
	QuadSPI = Description{0x400, "CR 0, SR 8, FCR 0xC, CCR 0x14, DR 0x20, PSMKR 0x24, PSMAR 0x28", `
		CR[1], FCR, DR = 0; SR = CR[0] * (6 | (CCR[27:26] == 2) * (PSMAR & PSMKR == 0) << 3)`}

	OctoSPI = Description{0x400, "CR 0, SR 0x20, FCR 0x24, DR 0x50, PSMKR 0x80, PSMAR 0x88", `
		CR[1], FCR, DR = 0; SR = CR[0] * (6 | (CR[29:28] == 2) * (PSMAR & PSMKR == 0) << 3)`}

	// SDIO and SDMMC time out every command that expects a response.
	SDIO = Description{0x400, "CMD 0xC, STA 0x34, ICR 0x38, MASK 0x3C", `
		readonly(STA); STA = STA &^ ICR | CMD[10] * pick(CMD[6], 0x80, 4); ICR, CMD[10] = 0; irq = STA & MASK`}

	SDMMC = Description{0x400, "CMD 0xC, STA 0x34, ICR 0x38, MASK 0x3C", `
		readonly(STA); STA = STA &^ ICR | CMD[12] * pick(CMD[9:8], 0x80, 4); ICR, CMD[12] = 0; irq = STA & MASK`}

	DCache = Description{0x400, "CR 0, SR 4, FCR 0xC", "readonly(SR); SR = SR &^ FCR | CR[1] << 1 | CR[11] << 4; FCR, CR[1], CR[11] = 0"}

	DMA2D = Description{0xC00, "CR 0, ISR 4, IFCR 8, FGPFCCR 0x1C, BGPFCCR 0x24", `
		note(CR[0], "draws nothing, and takes no time")
		readonly(ISR); ISR = ISR &^ IFCR | CR[0] << 1 | (FGPFCCR[5] | BGPFCCR[5]) << 4
		IFCR, CR[2:0], FGPFCCR[5], BGPFCCR[5] = 0; irq = ISR & CR[13:8]`}
)
