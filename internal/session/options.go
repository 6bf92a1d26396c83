// Package session is the one way that every command runs firmware: it turns
// options as a user writes them into a machine with the analysis attached,
// runs it, and says why it stopped.
package session

import (
	"io"

	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session/guess"
)

// Options are the flags of `rtosemu run`, as text where a user writes text.
// Only the firmware is required.
type Options struct {
	Firmware    string       // a path
	Image       *image.Image // instead of Firmware, if it is already loaded
	LoadAddress string       // of a raw binary, if its vector table does not tell
	With        []string     // other files to load, such as a bootloader

	Board   string // a built-in board's name, a part number, or a path
	CPU     string
	Clock   string // "25MHz"
	Crystal string
	// RTOS is "auto" or "" to recognise the kernel, or "none" to turn
	// awareness of its operations, and of masked sections, off.
	RTOS string

	For       string   // "2s", "5000000cycles"
	Until     string   // a symbol or an address
	MaxCycles uint64   // 0 for no limit
	IRQs      []string // "N@CYCLE[/PERIOD]"; N may be "systick"
	Measure   []string // functions, and chains written FROM..TO

	// Guess lets registers that a built-in board does not describe be guessed.
	Guess bool
	SVD   string   // a path
	Skip  []string // "FUNCTION[=RESULT]"

	Scenario string  // a file whose [[input]] tables are delivered
	Inputs   []Input // further ones

	Args           []string // the firmware's, after its name
	Dir            string   // the only folder that semihosting may use; "" for none
	Stdin          io.Reader
	Stdout, Stderr io.Writer // nil discards

	// Progress, if set, is called now and then during Run with the current
	// cycle, and the cycle at which the run must end or 0.
	Progress func(now, end uint64)
	// NoSkip and Stepwise turn off the shortcuts of the machine, for tests.
	NoSkip, Stepwise bool

	guessed *guess.Result // see Session.Pin
}
