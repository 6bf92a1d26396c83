package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/progress"
	"github.com/rtosemu/rtosemu/internal/session"
)

// showProgress makes a long run show a line on a terminal, until done is called.
func showProgress(cmd *cobra.Command, o *session.Options) (done func()) {
	line := progress.New(cmd.ErrOrStderr())
	if line == nil {
		return func() {}
	}
	for _, w := range []*io.Writer{&o.Stdout, &o.Stderr} {
		if *w != nil {
			*w = line.Share(*w)
		}
	}
	o.Progress = func(now, end uint64) {
		line.Update(func() string {
			if end == 0 {
				return fmt.Sprintf("running: %s cycles; Ctrl-C stops and reports", report.Grouped(now))
			}
			return fmt.Sprintf("running: %s cycles, %.0f%%", report.Grouped(now), report.Percent(now, end))
		})
	}
	return line.Done
}

// sayHowToStop tells someone at a terminal how to end a run that has no end.
func sayHowToStop(cmd *cobra.Command, o *session.Options) {
	if f, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(f.Fd())) && !o.HasEnd() && !cmd.Flags().Changed("gdb") {
		cmd.PrintErrln("rtosemu: running until the firmware exits; Ctrl-C stops and reports, or give --for 1s")
	}
}

// checkOutputs looks at the flags that name output files. It refuses one that
// would replace an input or another output. If one is "-", the firmware's
// output moves to standard error, so that standard output can be parsed.
func checkOutputs(cmd *cobra.Command, opts *session.Options, flags ...string) error {
	taken := map[string]string{}
	for _, name := range flags {
		flag := cmd.Flags().Lookup(name)
		if flag == nil || !flag.Changed {
			continue
		}
		path := flag.Value.String()
		other, twice := taken[filepath.Clean(path)]
		switch {
		case path == "":
			return fmt.Errorf("--%s: the file name is empty; name a file, or - for standard output", name)
		case sameFile(path, opts.Firmware), sameFile(path, opts.Board), sameFile(path, opts.Scenario), sameFile(path, opts.SVD),
			slices.ContainsFunc(opts.WithFiles(), func(file string) bool { return sameFile(path, file) }):
			return fmt.Errorf("--%s would replace the input %s; name another file", name, path)
		case twice && path != os.DevNull:
			return fmt.Errorf("--%s and --%s both write to %s; give each its own file", other, name, path)
		case path == "-":
			opts.Stdout = opts.Stderr
		}
		if err := protect(name, path); err != nil {
			return err
		}
		taken[filepath.Clean(path)] = name
	}
	return nil
}

// lastByte remembers the last byte written, to know if a line was left open.
type lastByte struct {
	w    io.Writer
	last byte
}

func (l *lastByte) Write(p []byte) (int, error) {
	if len(p) > 0 {
		l.last = p[len(p)-1]
	}
	return l.w.Write(p)
}
