package main

import (
	"context"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
)

// runHook is called once the session is open and before it runs.
type runHook func(s *session.Session) (runPart, error)

// runPart is what an extension does in one run. Any field may be nil.
type runPart struct {
	// Drive runs the machine in the session's place. Unless it returns true,
	// the session runs on from there.
	Drive func(ctx context.Context) (ended bool, err error)
	// Amend adds to the report before anything is written of it.
	Amend func(r *report.Report)
	// Finish is given the report.
	Finish func(r *report.Report) error
	// Close comes last, whatever happened.
	Close func()
}
