package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
)

// resultFiles are the flags with which check, diff and sweep write a result of
// type T in other forms than text.
type resultFiles[T any] []*resultFile[T]

type resultFile[T any] struct {
	flag, path string
	write      func(io.Writer, T) error
	file       *atomicfile.File
}

func (files *resultFiles[T]) add(cmd *cobra.Command, flag, what string, write func(io.Writer, T) error) {
	f := &resultFile[T]{flag: flag, write: write}
	cmd.Flags().StringVar(&f.path, flag, "", "write "+what+" to `FILE` (- is standard output)")
	*files = append(*files, f)
}

// open begins the files before the work, so that a bad path is told at once.
// It refuses to write over one of the command's inputs.
func (files resultFiles[T]) open(inputs []string) (err error) {
	flags := map[string]string{}
	for _, f := range files {
		if f.path == "" {
			continue
		}
		if other, taken := flags[f.path]; taken {
			return fmt.Errorf("--%s and --%s both write to %s; give each a file of its own", other, f.flag, f.path)
		}
		if flags[f.path] = f.flag; f.path == "-" {
			continue
		}
		for _, path := range inputs {
			if sameFile(path, f.path) {
				return fmt.Errorf("--%s would write over the input %s; name another file, or - for standard output", f.flag, path)
			}
		}
		if err := protect(f.flag, f.path); err != nil {
			return err
		}
		if f.file, err = atomicfile.Create(f.path); err != nil {
			return err
		}
	}
	return nil
}

func (files resultFiles[T]) abort() {
	for _, f := range files {
		if f.file != nil {
			f.file.Abort()
		}
	}
}

// finish writes the files, and the text: to standard output unless one of them
// has that. It returns the command's status, which a closed pipe must not turn
// from failure into success.
func (files resultFiles[T]) finish(cmd *cobra.Command, result T, text func(io.Writer, T) error, passed bool) error {
	terminal := cmd.OutOrStdout()
	var errs []error
	for _, f := range files {
		if f.path == "-" {
			errs, terminal = append(errs, f.write(cmd.OutOrStdout(), result)), cmd.ErrOrStderr()
		} else if f.file != nil {
			err := f.write(f.file, result)
			if err == nil {
				err = f.file.Commit()
			}
			errs = append(errs, err)
		}
	}
	for _, err := range append(errs, text(terminal, result)) {
		if err != nil && !errors.Is(err, syscall.EPIPE) {
			return err
		}
	}
	if !passed {
		return exitCode(report.ExitFailed)
	}
	return nil
}

// changedFlag returns the first flag that was given and is not allowed, or "".
func changedFlag(cmd *cobra.Command, allowed ...string) (name string) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if name == "" && !slices.Contains(allowed, f.Name) {
			name = f.Name
		}
	})
	return name
}
