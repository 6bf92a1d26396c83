package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/host/progress"
)

func newSweepCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep FIRMWARE --irq N --during FUNCTION [-- ARGS]",
		Short: "Deliver an interrupt at every cycle of a call, to find races and the worst case",
		Long: `Sweep takes a snapshot at a call of FUNCTION, raises interrupt N at each cycle of
that call in turn, and runs each case to its end. It reports the worst latencies
and the distinct outcomes, and exits with 1 if some arrival fails.`,
		Example: `  rtosemu sweep build/app.elf --irq 8 --during wait_for_data
  rtosemu sweep build/app.elf --irq tick --during queue.send --after 5ms
  rtosemu sweep build/app.elf --irq 8 --during f --shard 1/2 --json 1.json
  rtosemu sweep --merge 1.json 2.json`,
	}
	run := addRunFlags(cmd, "irq")
	var opts sweep.Options
	flags := cmd.Flags()
	irqs := flags.StringArray("irq", nil, "the interrupt to sweep: IRQ `N`, tick or nmi; give others too as N@CYCLE[/PERIOD]")
	flags.StringVar(&opts.During, "during", "", "the `FUNCTION`, region, kind of operation or FROM..TO to sweep")
	flags.IntVar(&opts.Call, "call", 1, "sweep its `N`th call")
	flags.BoolVar(&opts.Whole, "whole", false, "also sweep the cycles in which the call's task sleeps or is switched out")
	flags.StringVar(&opts.After, "after", "", "end each case normally this `TIME` after the call, such as 5ms or 10000cycles (default: 10ms if the firmware runs for ever)")
	flags.StringVar(&opts.Expect, "expect", "", "fail a case whose output lacks this `TEXT`")
	flags.IntVarP(&opts.Jobs, "jobs", "j", 0, "run `N` cases at once (default: one on each core)")
	shard := flags.String("shard", "1/1", "run only part `I/N` of the sweep, for --merge")
	merge := flags.Bool("merge", false, "join the JSON files of all shards, given in place of FIRMWARE")
	var files resultFiles[*sweep.Result]
	files.add(cmd, "json", "the result as JSON", func(w io.Writer, r *sweep.Result) error { return r.WriteJSON(w) })

	runSweep := func(args []string) (r *sweep.Result, err error) {
		if *merge {
			if flag := changedFlag(cmd, "merge", "json"); flag != "" {
				return nil, fmt.Errorf("--%s does not go with --merge; give it to each shard", flag)
			}
			return sweep.Merge(args...)
		}
		if err := wantArgs("FIRMWARE")(cmd, args); err != nil {
			return nil, err
		}
		if opts.Call < 1 || opts.Jobs < 0 || opts.Jobs > sweep.MaxJobs {
			return nil, fmt.Errorf("--call counts from 1, and --jobs is from 1 to %d", sweep.MaxJobs)
		}
		opts.Session = run.options(cmd, args)
		if opts.IRQ, opts.Session.IRQs, err = sweep.SplitIRQs(*irqs); err != nil {
			return nil, err
		}
		if opts.Shard, err = sweep.ParseShard(*shard); err != nil {
			return nil, err
		}
		line := progress.New(cmd.ErrOrStderr())
		defer line.Done()
		opts.Progress = func(done, total uint64) {
			line.Update(func() string { return fmt.Sprintf("arrival %d of %d (%d%%)", done, total, 100*done/total) })
		}
		opts.Note = func(note string) { cmd.PrintErrln("rtosemu:", note) }
		return sweep.Run(cmd.Context(), opts)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		defer files.abort()
		if err := files.open(args); err != nil {
			return err
		}
		r, err := runSweep(args)
		if r == nil {
			return err
		}
		return cmp.Or(err, files.finish(cmd, r, sweep.WriteText, r.Passed())) // Ctrl-C still reports
	}
	return cmd
}
