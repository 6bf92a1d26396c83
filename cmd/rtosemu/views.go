package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/capture"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/output/html"
	"github.com/rtosemu/rtosemu/internal/output/profile"
	"github.com/rtosemu/rtosemu/internal/session"
)

// reportWriter writes a file once the run has ended.
type reportWriter func(io.Writer, *report.Report) error

// addFileFlag gives `run` a flag that names a file. If it is set, follow is called
// before the run.
func addFileFlag(cmd *cobra.Command, name, usage string, follow func(*session.Session) reportWriter) runHook {
	path := cmd.Flags().String(name, "", usage)
	return func(s *session.Session) (runPart, error) {
		if *path == "" {
			return runPart{}, nil
		}
		f, err := atomicfile.Create(*path)
		if err != nil {
			return runPart{}, err
		}
		write := follow(s)
		return runPart{Close: f.Abort, Finish: func(r *report.Report) error {
			if err := write(f, r); err != nil {
				return err
			}
			return f.Commit()
		}}, nil
	}
}

func followTimeline(s *session.Session) reportWriter {
	finish := capture.Timeline(s)
	return func(w io.Writer, r *report.Report) error { return html.WriteRun(w, r, finish()) }
}

func followProfile(s *session.Session) reportWriter { return startProfiler(s).Write }

func startProfiler(s *session.Session) *profile.Profiler {
	p := profile.New(s.Image())
	s.System().TraceInstructions(true)
	s.Listen(p)
	return p
}

// addTopFlag gives `run` its --top.
func addTopFlag(cmd *cobra.Command) runHook {
	n := cmd.Flags().Uint16("top", 0, "list the `N` functions that took the most cycles")
	return func(s *session.Session) (runPart, error) {
		if *n == 0 {
			return runPart{}, nil
		}
		p := startProfiler(s)
		return runPart{Amend: func(r *report.Report) { r.Functions = p.Top(int(*n), r.Cycles) }}, nil
	}
}
