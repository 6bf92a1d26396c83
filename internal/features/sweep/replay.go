package sweep

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/session"
)

// replay returns the shell command that runs one case from reset.
func replay(opts session.Options, irq string, arrival uint64) string {
	opts.IRQs = append(slices.Clip(opts.IRQs), fmt.Sprintf("%s@%d", irq, arrival))
	return CommandLine(opts, "run")
}

// CommandLine returns the shell command that runs firmware with these options.
// args come after the firmware.
func CommandLine(opts session.Options, command string, args ...string) string {
	firmware := cmp.Or(opts.Firmware, opts.Image.Name)
	if strings.HasPrefix(firmware, "-") {
		firmware = "./" + firmware
	}
	words := append([]string{"rtosemu", command, firmware}, args...)
	flag := func(name string, values ...string) {
		for _, v := range values {
			if v != "" {
				words = append(words, name, v)
			}
		}
	}
	flag("--irq", opts.IRQs...)
	flag("--scenario", opts.Scenario)
	flag("--measure", opts.Measure...)
	flag("--load-address", opts.LoadAddress)
	flag("--with", opts.With...)
	flag("--board", opts.Board)
	flag("--svd", opts.SVD)
	flag("--skip", opts.Skip...)
	flag("--cpu", opts.CPU)
	flag("--clock", opts.Clock)
	flag("--crystal", opts.Crystal)
	flag("--svd", opts.SVD)
	flag("--skip", opts.Skip...)
	if opts.RTOS != "auto" {
		flag("--rtos", opts.RTOS)
	}
	flag("--dir", opts.Dir)
	flag("--for", opts.For)
	flag("--until", opts.Until)
	if opts.MaxCycles != 0 {
		flag("--max-cycles", fmt.Sprint(opts.MaxCycles))
	}
	if !opts.Guess {
		words = append(words, "--no-guess")
	}
	if len(opts.Args) > 0 {
		words = append(append(words, "--"), opts.Args...)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
