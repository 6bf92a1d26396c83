package main

import (
	"errors"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/features/call"
	"github.com/rtosemu/rtosemu/internal/features/explain"
)

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain FIRMWARE FUNCTION [flags] [-- ARGS]",
		Short: "List the instructions of a call, with each one's cycles and the reason",
		Long: `Explain runs the firmware and lists the typical (median) call and the worst call
of FUNCTION, which may also be a region or a kind such as queue.send or switch.
The column of cycles adds up to the cost that run reports. The firmware's own
output is not shown. Given no end, firmware that runs for ever gets at least 10s.

Given FROM..TO, it lists who ran and who waited in the worst time from a start of
FROM to the end of the next call of TO.`,
		Example: `  rtosemu explain build/app.elf rtos_queue_send
  rtosemu explain build/app.elf queue.send --path fast --size 16 --for 100ms
  rtosemu explain build/app.elf EXTI0_IRQHandler..actuate --scenario rtosemu.toml --for 100ms
  rtosemu explain build/app.elf crc32 --call buf:64,64`,
		Args: wantArgs("FIRMWARE", "FUNCTION"),
	}
	flags := addRunFlags(cmd, "measure")
	var query explain.Query
	var size, limit uint
	cmd.Flags().StringVar(&query.Path, "path", "", "only calls that took this `PATH`: fast, woke, blocked or failed")
	cmd.Flags().UintVar(&size, "size", 0, "only calls with items of this many `BYTES`")
	cmd.Flags().StringVar(&query.Task, "task", "", "only calls made by the task or handler of this `NAME`")
	cmd.Flags().UintVar(&limit, "limit", 1000, "list at most `N` instructions of each call")
	var arguments string
	request := call.Request{Repeat: 1}
	cmd.Flags().StringVar(&arguments, "call", "", "call FUNCTION with these `ARGS`, parted by commas, as rtosemu call does")
	cmd.Flags().StringVar(&request.After, "after", "", "with --call, "+afterUsage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if limit > breakdown.MaxRows {
			return errors.New("--limit: at most 100000 instructions are listed; explain a function that this one calls")
		}
		query.Name, query.ItemSize = args[1], -1
		if cmd.Flags().Changed("size") {
			query.ItemSize = int(min(size, math.MaxInt32))
		}
		options := flags.options(cmd, args)
		done := showProgress(cmd, &options)
		var e interface{ WriteText(io.Writer, int) error }
		var err error
		if cmd.Flags().Changed("call") || request.After != "" {
			request.Function, request.Arguments = args[1], strings.Fields(strings.ReplaceAll(arguments, ",", " "))
			e, err = call.Explain(cmd.Context(), options, request)
		} else {
			e, err = explain.Any(cmd.Context(), options, query)
		}
		done()
		if err != nil {
			return diagnosed(cmd, err)
		}
		return e.WriteText(cmd.OutOrStdout(), int(limit))
	}
	return cmd
}
