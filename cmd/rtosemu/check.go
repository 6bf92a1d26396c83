package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/features/budget/format"
	"github.com/rtosemu/rtosemu/internal/host/progress"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [BUDGETS.toml]...",
		Short: "Fail if firmware exceeds its cycle budgets or its baseline",
		Long: `Check runs the firmware of each budget file (by default rtosemu.toml), and exits
with 1 if a figure is over its limit or has grown past its baseline, if a budget
matches nothing, or if the firmware hangs or does not end well. A schema 2 file
also fails on any finding that it does not allow.`,
		Example: `  rtosemu check --init build/app.elf
  rtosemu check
  rtosemu check --update
  rtosemu check m0.toml m4.toml --junit budgets.xml --markdown budgets.md`,
	}
	run := addRunFlags(cmd)
	cmd.Flags().VisitAll(func(f *pflag.Flag) { f.Usage = "with --init: " + f.Usage })
	update := cmd.Flags().Bool("update", false, "write the baseline from this run; hard limits still hold")
	first := cmd.Flags().String("init", "", "write a first budget file and its baseline from a run of `FIRMWARE`")
	firmware := cmd.Flags().String("firmware", "", "run this `FILE` in place of the firmware that the budget files name")
	var files resultFiles[[]*budget.Result]
	files.add(cmd, "json", "the results as JSON", format.JSON)
	files.add(cmd, "junit", "JUnit XML", format.JUnit)
	files.add(cmd, "markdown", "a comment for a pull request", format.Markdown)
	files.add(cmd, "html", "a web page", format.HTML)
	files.add(cmd, "bencher", "the figures for Bencher", format.Bencher)
	files.add(cmd, "github-benchmark", "the figures for github-action-benchmark", format.GitHubBenchmark)
	own := []string{"update", "firmware"}
	for _, f := range files {
		own = append(own, f.flag)
	}

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		paths, firmwareArgs := splitArgs(cmd, args)
		if len(paths) == 0 {
			paths = []string{budget.DefaultFile}
		}
		switch flag := changedFlag(cmd, own...); {
		case *first != "" && len(paths) > 1:
			return errors.New("--init writes one budget file; name one, or none for " + budget.DefaultFile)
		case *first != "" && *firmware != "":
			return errors.New("--init already names the firmware; leave --firmware out")
		case *first == "" && flag != "":
			return fmt.Errorf("--%s goes only with --init FIRMWARE; otherwise it is a key of the budget file", flag)
		case *first == "" && len(firmwareArgs) > 0:
			return errors.New("words after -- go only with --init FIRMWARE; otherwise they are the key args of the budget file")
		}
		defer files.abort()
		if err := files.open(append(budget.Reads(paths), *first, *firmware, run.opts.Board, run.opts.Scenario)); err != nil {
			return err
		}
		if *first != "" {
			o := run.options(cmd, args)
			o.Firmware = *first
			notes, err := budget.Init(cmd.Context(), paths[0], o)
			if err != nil {
				return err
			}
			for _, note := range append([]string{"Wrote " + paths[0]}, notes...) {
				cmd.PrintErrln(safetext.Line(note))
			}
		}
		line := progress.New(cmd.ErrOrStderr())
		results, err := budget.Run(cmd.Context(), paths, budget.Options{Update: *update || *first != "", Firmware: *firmware, Progress: line.Update})
		line.Done()
		if err != nil {
			return err
		}
		return files.finish(cmd, results, format.Text, format.Passed(results))
	}
	return cmd
}
