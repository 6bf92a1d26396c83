package sweep

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/rtosemu/rtosemu/internal/session"
)

// replay returns the shell command that runs one case from reset.
func replay(o session.Options, irq string, arrival uint64) string {
	firmware := cmp.Or(o.Firmware, o.Image.Name)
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
	flag("--irq", o.IRQs...)
	flag("--irq", fmt.Sprintf("%s@%d", irq, arrival))
	flag("--measure", o.Measure...)
	flag("--load-address", o.LoadAddress)
	flag("--board", o.Board)
	flag("--cpu", o.CPU)
	flag("--clock", o.Clock)
	if o.RTOS != "auto" {
		flag("--rtos", o.RTOS)
	}
	flag("--dir", o.Dir)
	flag("--for", o.For)
	flag("--until", o.Until)
	if o.MaxCycles != 0 {
		flag("--max-cycles", fmt.Sprint(o.MaxCycles))
	}
	if len(o.Args) > 0 {
		words = append(append(words, "--"), o.Args...)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
