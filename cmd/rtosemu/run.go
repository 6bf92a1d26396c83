package main

import (
	"context"
	"errors"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/session"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run FIRMWARE [flags] [-- ARGS]",
		Short: "Run firmware and report what its operations cost",
		Long: `Run runs an ELF, HEX, S-record, UF2 or .bin file. It needs no flag: the chip,
its core, its crystal and the RTOS are recognised from the image.
Standard output carries the firmware's bytes; the summary goes to standard error.

The exit code is the firmware's own, or 124 at --max-cycles, 125 for bad usage or
input, 126 if the firmware is stuck, and 130 after Ctrl-C, which still reports.`,
		Example: `  rtosemu run build/app.elf
  rtosemu run build/app.elf --for 2s --measure filter --json report.json`,
		Args: wantArgs("FIRMWARE"),
	}
	r := &runner{cmd: cmd, flags: addRunFlags(cmd)}
	cmd.Flags().StringVar(&r.json, "json", "", "write the report to `FILE` as JSON; - is standard output")
	cmd.Flags().BoolVarP(&r.quiet, "quiet", "q", false, "print no summary, and one line if the firmware faulted or had to be stopped")
	r.failOn = addFailOnFlag(cmd)
	r.hooks = []runHook{
		addTopFlag(cmd),
		addGDBFlag(cmd),
		addSaveBoardFlag(cmd),
		addFileFlag(cmd, "html", "write a page with the timeline, histograms and tables to `FILE`", followTimeline),
		addFileFlag(cmd, "profile", "write an exact cycle profile to `FILE`, for go tool pprof", followProfile),
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error { return r.run(args) }
	return cmd
}

// runner is the run command with its flags.
type runner struct {
	cmd    *cobra.Command
	flags  *runFlags
	hooks  []runHook
	json   string
	quiet  bool
	failOn *failOn
}

func (r *runner) run(args []string) error {
	options := r.flags.options(r.cmd, args)
	if err := checkOutputs(r.cmd, &options, "json", "html", "profile", "save-board"); err != nil {
		return err
	}
	console := &lastByte{w: options.Stdout, last: '\n'}
	options.Stdout = console
	done := showProgress(r.cmd, &options)
	defer done()
	sess, err := session.Open(options)
	if err != nil {
		return err
	}
	defer sess.Close()

	// Files are created before the run, so that a bad path costs no wait.
	var parts []runPart
	for _, hook := range append([]runHook{r.writeJSON}, r.hooks...) {
		part, err := hook(sess)
		if err != nil {
			return err
		}
		if part.Close != nil {
			defer part.Close()
		}
		parts = append(parts, part)
	}
	if !r.quiet {
		sayHowToStop(r.cmd, &options)
	}
	result, err := drive(r.cmd.Context(), sess, parts)
	done()
	if result == nil {
		return err
	}
	for _, part := range parts {
		if part.Amend != nil {
			part.Amend(result)
		}
	}
	if !errors.Is(err, syscall.EPIPE) {
		r.summarise(result, console.last != '\n')
	}
	for _, part := range parts {
		if part.Finish != nil {
			// A closed pipe must not hide another file's error, nor the firmware's code.
			if e := part.Finish(result); e != nil && !errors.Is(e, syscall.EPIPE) {
				err = e
			}
		}
	}
	if err != nil {
		return err
	}
	return r.failOn.status(result)
}

// summarise writes the summary; lineOpen says that the firmware's output has no final newline.
func (r *runner) summarise(result *report.Report, lineOpen bool) {
	line := r.failOn.quietLine(result)
	if r.quiet && line == "" {
		return
	}
	if lineOpen {
		r.cmd.PrintErrln()
	}
	if r.quiet {
		r.cmd.PrintErrln("rtosemu: " + safetext.Line(line))
		return
	}
	_ = result.WriteText(r.cmd.ErrOrStderr()) // there is nowhere left to complain
}

// drive runs the session to its end, after any extension that takes it over.
func drive(ctx context.Context, s *session.Session, parts []runPart) (*report.Report, error) {
	for _, part := range parts {
		if part.Drive == nil {
			continue
		}
		ended, err := part.Drive(ctx)
		if err != nil {
			return nil, err
		}
		if ended {
			return s.Report(), nil
		}
	}
	return s.Run(ctx)
}

func (r *runner) writeJSON(*session.Session) (runPart, error) {
	if r.json == "" {
		return runPart{}, nil
	}
	f, err := atomicfile.Create(r.json)
	if err != nil {
		return runPart{}, err
	}
	return runPart{Close: f.Abort, Finish: func(result *report.Report) error {
		if err := result.WriteJSON(f); err != nil {
			return err
		}
		return f.Commit()
	}}, nil
}

// exitStatus returns what a command that ran firmware ends with.
func exitStatus(stop report.Stop) error {
	switch {
	case stop.Code == 0:
		return nil
	case stop.Code&0xFF == 0: // the host keeps eight bits, and a failure must not become success
		return exitCode(report.ExitFailed)
	}
	return exitCode(stop.Code & 0xFF)
}
