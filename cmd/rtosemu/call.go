package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/call"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

const afterUsage = "make the call once this `FUNCTION` has run (default: at the start of main)"

func newCallCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "call FIRMWARE FUNCTION [ARG]... [flags]",
		Short: "Time one function with the arguments that you give",
		Long: `Call runs start-up as far as main, calls FUNCTION, and prints its cycles and its
result. An ARG is a number, a symbol, buf:N (N zeroed bytes of scratch RAM),
@FILE (a file's bytes), or one range FIRST..LAST:STEP, over which a line is fitted.
Put -- before a negative number. The firmware's own output goes to standard error.

The exit code is 126 if the function faults or is stuck, and 124 if it runs too long.`,
		Example: `  rtosemu call build/app.elf crc32 buf:256 0..256:32
  rtosemu call build/app.elf parse @packet.bin 64 --after SystemClock_Config`,
		Args: func(cmd *cobra.Command, args []string) error {
			own, _ := splitArgs(cmd, args)
			if len(own) >= 2 {
				return nil
			}
			return wantArgs("FIRMWARE", "FUNCTION")(cmd, args)
		},
	}
	flags := addRunFlags(cmd, "measure", "until")
	var request call.Request
	var files resultFiles[*report.Report]
	cmd.Flags().StringVar(&request.After, "after", "", afterUsage)
	cmd.Flags().IntVar(&request.Repeat, "repeat", 1, "make each call `N` times in a row, as for warm caches")
	files.add(cmd, "json", "the report as JSON", func(w io.Writer, r *report.Report) error { return r.WriteJSON(w) })
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		options := flags.options(cmd, args)
		options.Args, options.Stdout = nil, cmd.ErrOrStderr()
		request.Function, request.Arguments = args[1], args[2:]
		defer files.abort()
		if err := files.open([]string{args[0]}); err != nil {
			return err
		}
		rep, err := call.Run(cmd.Context(), options, request)
		if rep == nil {
			return diagnosed(cmd, err)
		}
		text := call.WriteText
		if err != nil {
			text = func(io.Writer, *report.Report) error { return rep.WriteText(cmd.ErrOrStderr()) }
		}
		return errors.Join(files.finish(cmd, rep, text, true), diagnosed(cmd, err))
	}
	return cmd
}

// diagnosed gives firmware that got stuck its own exit code, and passes other errors on.
func diagnosed(cmd *cobra.Command, err error) error {
	stuck, ok := errors.AsType[*call.Stuck](err)
	if !ok {
		return err
	}
	cmd.PrintErrln("rtosemu: " + safetext.Line(stuck.Error()))
	return exitCode(stuck.ExitCode())
}
