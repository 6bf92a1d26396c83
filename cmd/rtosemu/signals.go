package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
)

// handleSignals returns a context that ends at the first Ctrl-C or SIGTERM, so
// that the run can report. A second one, or any other signal that would end
// the process, ends it at once, but leaves no temporary file.
func handleSignals() context.Context {
	// A write to a closed pipe must come back as an error, so that files
	// still being written are finished or removed.
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGABRT, syscall.SIGXCPU,
		syscall.SIGILL, syscall.SIGTRAP, syscall.SIGSYS, syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE)
	signal.Notify(signals, systemSignals...)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer cancel()
		for received := range signals {
			if ctx.Err() == nil && (received == syscall.SIGINT || received == syscall.SIGTERM) {
				cancel()
				continue
			}
			atomicfile.AbortAll()
			os.Exit(128 + int(received.(syscall.Signal)))
		}
	}()
	return ctx
}
