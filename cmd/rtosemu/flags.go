package main

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rtosemu/rtosemu/internal/session"
)

// runFlags are the flags of every command that runs a user's firmware.
type runFlags struct {
	opts    session.Options
	noGuess bool
}

// addRunFlags declares them on cmd, but for those named in except, which the
// command may then define in its own way.
func addRunFlags(cmd *cobra.Command, except ...string) *runFlags {
	flags := new(runFlags)
	set := pflag.NewFlagSet("run", pflag.ContinueOnError)
	set.StringVar(&flags.opts.Board, "board", "", "a built-in board's `NAME`, a part number, or a board file (default: the chip that the firmware is for)")
	set.StringVar(&flags.opts.CPU, "cpu", "", "the `CORE`: cortex-m0, cortex-m0plus, cortex-m3, cortex-m4, cortex-m4f, cortex-m7 or cortex-m33 (default: from the ELF)")
	set.StringVar(&flags.opts.Clock, "clock", "", "the core's `FREQUENCY`, such as 25MHz (default: the board's)")
	set.StringVar(&flags.opts.Crystal, "crystal", "", "the external oscillator's `FREQUENCY` (default: from the firmware, or else the board's)")
	set.StringVar(&flags.opts.For, "for", "", "end normally after this emulated `TIME`, such as 2s, 10ms or 5000000cycles")
	set.StringVar(&flags.opts.Until, "until", "", "end normally on reaching this `SYMBOL` or address")
	set.Var((*cycleLimit)(&flags.opts.MaxCycles), "max-cycles", "give up with exit code 124 after `N` cycles")
	set.StringArrayVar(&flags.opts.IRQs, "irq", nil, "raise interrupt `N@CYCLE[/PERIOD]`; N is an IRQ number, systick or nmi (repeatable)")
	set.StringVar(&flags.opts.Scenario, "scenario", "", "deliver the [[input]] tables of this budget `FILE`")
	set.StringArrayVar(&flags.opts.Measure, "measure", nil, "measure each call of this `FUNCTION` (or macro, exception or pattern) too, or FROM..TO end to end (repeatable)")
	set.StringVar(&flags.opts.RTOS, "rtos", "auto", "`MODE` of RTOS awareness: auto or none")
	set.StringVar(&flags.opts.Dir, "dir", "", "let the firmware open files under this `FOLDER` by semihosting (default: none)")
	set.StringVar(&flags.opts.LoadAddress, "load-address", "", "load a raw .bin at this `ADDRESS` (default: by its vector table)")
	set.StringVar(&flags.opts.SVD, "svd", "", "take registers' names and reset values, and interrupts' names, from this CMSIS-SVD `FILE`")
	set.BoolVar(&flags.noGuess, "no-guess", false, "do not guess the registers that the board lacks")
	set.StringArrayVar(&flags.opts.Skip, "skip", nil, "return at once from `FUNCTION[=RESULT]`; the result is 0 unless given (repeatable)")
	set.StringArrayVar(&flags.opts.With, "with", nil, "load this `FILE` too, such as a bootloader; FILE@ADDRESS for a raw .bin (repeatable)")
	set.VisitAll(func(flag *pflag.Flag) {
		if !slices.Contains(except, flag.Name) {
			cmd.Flags().AddFlag(flag)
		}
	})
	return flags
}

// options returns the session that the command line asks for. args[0] is the
// firmware, and its console is the command's standard streams.
func (f *runFlags) options(cmd *cobra.Command, args []string) session.Options {
	o := f.opts
	o.Guess = !f.noGuess
	own, rest := splitArgs(cmd, args)
	if len(own) > 0 {
		o.Firmware = own[0]
	}
	o.Args = rest
	o.Stdin, o.Stdout, o.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
	return o
}

// cycleLimit is a flag that counts cycles from 1 up.
type cycleLimit uint64

func (c *cycleLimit) Type() string   { return "cycles" }
func (c *cycleLimit) String() string { return strconv.FormatUint(uint64(*c), 10) }

func (c *cycleLimit) Set(text string) error {
	n, err := strconv.ParseUint(strings.ReplaceAll(text, "_", ""), 10, 63)
	if err != nil || n == 0 {
		return errors.New("write a whole number of cycles from 1 up, such as 5000000")
	}
	*c = cycleLimit(n)
	return nil
}
