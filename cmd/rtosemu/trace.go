package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/capture"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/session"
)

// tracer is the trace command with its flags.
type tracer struct {
	cmd              *cobra.Command
	flags            *runFlags
	options          capture.Options
	output, decode   string
	from, to, sample string
	kinds            []string
}

func newTraceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trace FIRMWARE [flags] [-- ARGS]",
		Short: "Run firmware and write what happens, event by event",
		Long: `Trace runs firmware as run does, and writes its exceptions, switches, operations,
waits and hardware trace in the format of your choice. No cycle count changes.

The trace goes to standard output and the firmware's output to standard error.
With -o the firmware keeps standard output. The exit codes are those of run.

Given no end, firmware that runs for ever is traced for 1s or about 250,000 events.`,
		Example: `  rtosemu trace build/app.elf --to 2ms
  rtosemu trace build/app.elf --task logger --kind block,wake,watch --watch total
  rtosemu trace build/app.elf --for 1s --format perfetto -o app.json
  rtosemu trace --decode board.swo build/app.elf`,
	}
	t := &tracer{cmd: cmd, flags: addRunFlags(cmd)}
	f, o := cmd.Flags(), &t.options
	f.StringVar(&o.Format, "format", "", "the `FORMAT`: text, jsonl, swo, perfetto or vcd (default: by the ending of -o, or else text)")
	f.StringVarP(&t.output, "output", "o", "-", "write the trace to `FILE`; - is standard output")
	f.StringVar(&t.from, "from", "", "leave out what is before this `CYCLE`, or a time such as 2ms")
	f.StringVar(&t.to, "to", "", "end after this `CYCLE` or time")
	f.StringArrayVar(&o.Filter.Tasks, "task", nil, "only the task or handler of this `NAME` (repeatable)")
	f.StringSliceVar(&t.kinds, "kind", nil, "only this `LIST` of events: "+strings.Join(record.KindNames(), ", ")+", or a kind of operation such as queue.send")
	f.BoolVar(&o.Filter.Instructions, "instructions", false, "add every instruction")
	f.StringArrayVar(&o.Watches, "watch", nil, "add writes to a `VARIABLE`, in full NAME[+OFFSET][/SIZE][:r|:w|:rw]; NAME may be an address (repeatable)")
	f.StringVar(&t.sample, "sample", "", "add a sample of the PC every `PERIOD`, in cycles or as a time")
	f.BoolVar(&o.Counters, "counters", false, "add each wrap of the DWT's 8-bit counters")
	f.StringVar(&t.decode, "decode", "", "run nothing, but read this SWO `FILE` (- is standard input); FIRMWARE, if given, supplies symbols")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("decode") && len(args) == 0 {
			return nil
		}
		return wantArgs("FIRMWARE")(cmd, args)
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error { return t.run(args) }
	return cmd
}

var formatByEnding = map[string]string{".jsonl": "jsonl", ".swo": "swo", ".json": "perfetto", ".vcd": "vcd"}

func (t *tracer) run(args []string) error {
	opts, run := &t.options, t.flags.options(t.cmd, args)
	if opts.Format = strings.ToLower(opts.Format); opts.Format == "" {
		opts.Format = cmp.Or(formatByEnding[strings.ToLower(filepath.Ext(t.output))], "text")
	}
	if err := opts.Filter.Choose(t.kinds); err != nil {
		return fmt.Errorf("--kind: %w", err)
	}
	if err := cmp.Or(opts.Check(), checkOutputs(t.cmd, &run, "output")); err != nil {
		return err
	}
	if t.decode == "" && strings.EqualFold(filepath.Ext(run.Firmware), ".swo") {
		t.decode, run.Firmware = run.Firmware, ""
	}
	if t.decode != "" || t.cmd.Flags().Changed("decode") {
		return t.readCapture(run)
	}
	toTerminal := t.output == "-" && term.IsTerminal(int(os.Stdout.Fd()))
	if toTerminal && opts.Format == "swo" {
		return errors.New("swo is binary and would garble the terminal; give -o FILE, or a pipe")
	}
	if t.output == "-" {
		run.Stdout = run.Stderr
	}
	opts.DefaultEnd = !run.HasEnd() && t.to == ""
	done := func() {}
	if !toTerminal { // where the trace itself shows the progress
		done = showProgress(t.cmd, &run)
	}
	defer done()
	s, err := session.Open(run)
	if err != nil {
		return err
	}
	defer s.Close()
	var result *report.Report
	err = t.write(s.System().ClockHz(), func(out capture.Output) (err error) {
		result, err = capture.Run(t.cmd.Context(), s, out, *opts)
		return err
	})
	done()
	if err != nil {
		return err
	}
	if result.Stop.Reason == report.StopError { // the firmware's own output failed
		_, err := s.Run(t.cmd.Context()) // it has ended, and only gives its error
		return err
	}
	t.printNotes(opts.Unmatched(result)...)
	if result.Stop.Code != 0 && result.Stop.Detail != "" || result.Stop.Reason == report.StopEndless {
		t.printNotes(result.Stop.Detail)
	}
	return exitStatus(result.Stop)
}

func (t *tracer) printNotes(notes ...string) {
	for _, note := range notes {
		t.cmd.PrintErrln("rtosemu:", safetext.Line(note))
	}
}

// write reads the flags that may be times, and has fill write the output.
func (t *tracer) write(clockHz uint64, fill func(capture.Output) error) error {
	opts := &t.options
	for _, flag := range []struct {
		name, text string
		cycles     *uint64
	}{{"from", t.from, &opts.Filter.From}, {"to", t.to, &opts.Filter.To}, {"sample", t.sample, &opts.Sample}} {
		if flag.text == "" {
			continue
		}
		n, err := strconv.ParseUint(flag.text, 10, 62)
		if err != nil && clockHz == 0 {
			return fmt.Errorf("--%s: a capture has no clock; give a number of cycles", flag.name)
		} else if err != nil {
			n, err = session.ParseTime(flag.text, clockHz)
		}
		if err == nil && n == 0 && flag.name != "from" {
			err = errors.New("give 1 cycle or more")
		}
		if *flag.cycles = n; err != nil {
			return fmt.Errorf("--%s: %w", flag.name, err)
		}
	}
	if opts.Filter.To != 0 && opts.Filter.To < opts.Filter.From {
		return fmt.Errorf("--to %s is before --from %s; swap them", t.to, t.from)
	}
	out, err := atomicfile.Create(t.output)
	if err != nil {
		return err
	}
	defer out.Abort()
	if err := fill(out); err != nil {
		return err
	}
	return out.Commit()
}

func (t *tracer) readCapture(run session.Options) (err error) {
	for _, name := range []string{"watch", "sample", "counters", "instructions", "for", "until", "irq", "measure"} {
		if t.cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s needs a run, and a capture is only read; leave it out", name)
		}
	}
	if sameFile(t.decode, t.output) {
		return fmt.Errorf("--output would replace the input %s; name another file", t.output)
	}
	var img *image.Image
	if run.Firmware != "" {
		if img, err = run.Load(); err != nil {
			return err
		}
	}
	in := t.cmd.InOrStdin()
	if t.decode != "-" {
		file, err := os.Open(t.decode)
		if err != nil {
			return fmt.Errorf("cannot read the capture %q: %w; check the path", t.decode, errors.Unwrap(err))
		}
		defer file.Close()
		in = file
	}
	return t.write(0, func(out capture.Output) error {
		notes, err := capture.Decode(t.cmd.Context(), t.decode, in, out, img, t.options)
		t.printNotes(notes...)
		return err
	})
}
