// Bench times whole rtosemu processes beside QEMU's, on our own workloads or
// on the ELFs named as arguments. "make bench" runs it.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
)

func main() {
	var o options
	flag.StringVar(&o.rtosemu, "rtosemu", "rtosemu", "the `program` to time")
	flag.IntVar(&o.runs, "runs", 5, "timed runs of each emulator on each workload")
	flags := flag.String("flags", "", "more flags for rtosemu run")
	expect := flag.String("expect", "", "`text` that each given ELF must print, on both emulators")
	flag.Parse()
	o.flags = strings.Fields(*flags)
	if err := bench(os.Stdout, o, flag.Args(), *expect); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func bench(out io.Writer, opts options, elfs []string, expect string) error {
	if opts.runs < 1 {
		return fmt.Errorf("-runs must be at least 1, not %d", opts.runs)
	}
	var loads []workload
	for _, elf := range elfs {
		loads = append(loads, workload{name: filepath.Base(elf), elf: elf, expect: expect})
	}
	if len(loads) == 0 {
		var err error
		if loads, err = builtinWorkloads(); err != nil {
			return err
		}
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "workload\trtosemu\tQEMU\tratio\t(range)\trtosemu peak\tQEMU peak\toutput")
	for _, w := range loads {
		c, err := compare(opts, w)
		if err != nil {
			_ = table.Flush()
			return fmt.Errorf("%s: %w", w.name, err)
		}
		output := "differs"
		if c.sameOutput {
			output = "same"
		}
		fmt.Fprintf(table, "%s\t%.3f s\t%.3f s\t%.2fx\t(%.2f-%.2f)\t%.0f MB\t%.0f MB\t%s\n", w.name,
			median(c.rtosemu.seconds), median(c.peer.seconds), median(c.ratios), c.ratios[0], c.ratios[len(c.ratios)-1],
			c.rtosemu.peakMB, c.peer.peakMB, output)
	}
	fmt.Fprintf(table, "\nMedians of %d interleaved whole-process runs after one warm-up; QEMU with -icount shift=5,sleep=off.\n", opts.runs)
	return table.Flush()
}
