package sweep

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/rtosemu/rtosemu/internal/session"
)

// replay returns the shell command that runs one case from reset.
func replay(opts session.Options, irq string, arrival uint64) string {
	firmware := cmp.Or(opts.Firmware, opts.Image.Name)
	if strings.HasPrefix(firmware, "-") {
		firmware = "./" + firmware
	}
	words := []string{"rtosemu", "run", firmware}
	flag := func(name string, values ...string) {
		for _, v := range values {
			if v != "" {
				words = append(words, name, v)
			}
		}
	}
	flag("--irq", opts.IRQs...)
	flag("--irq", fmt.Sprintf("%s@%d", irq, arrival))
	flag("--measure", opts.Measure...)
	flag("--load-address", opts.LoadAddress)
	flag("--board", opts.Board)
	flag("--cpu", opts.CPU)
	flag("--clock", opts.Clock)
	if opts.RTOS != "auto" {
		flag("--rtos", opts.RTOS)
	}
	flag("--dir", opts.Dir)
	flag("--for", opts.For)
	flag("--until", opts.Until)
	if opts.MaxCycles != 0 {
		flag("--max-cycles", fmt.Sprint(opts.MaxCycles))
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
