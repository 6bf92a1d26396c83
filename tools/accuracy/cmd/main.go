// Command accuracy replays published silicon measurements and prints the
// emulator's error. It is what `make accuracy` runs; see docs/accuracy.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/progress"
	"github.com/rtosemu/rtosemu/tools/accuracy"
)

func main() {
	only := flag.String("only", "", "suites to replay, with commas: "+strings.Join(accuracy.Suites(), ", "))
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: accuracy [-only SUITES] FOLDER\n\nExample: make accuracy DATA=../cmemu FLAGS='-only embench,m3'")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(125)
	}
	line := progress.New(os.Stderr)
	names := strings.FieldsFunc(*only, func(r rune) bool { return r == ',' })
	met, err := accuracy.Run(context.Background(), line.Share(os.Stdout), flag.Arg(0), names, func(text string) {
		line.Update(func() string { return text })
	})
	line.Done()
	if err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(125)
	}
	if !met {
		os.Exit(1)
	}
}
