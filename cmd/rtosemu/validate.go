package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/features/claims"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/session"
)

func newValidateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate [CLAIM]...",
		Short: "Test common claims about what RTOS operations cost",
		Long: `Validate runs built-in experiments on rtosemu's own RTOS, and says of each claim
whether it holds, is refuted, or is not comparable. Naming a claim gives its
measurements and method. The exit code is 0 whatever the verdicts. They run on a
Cortex-M3 at 25 MHz unless --cpu, --clock or --board says otherwise.

With --firmware it measures the queue, semaphore and mutex of that image's own
kernel instead, by calling them once its scheduler has started.

The claims:
  ` + strings.Join(claims.IDs(), "\n  "),
		Example: `  rtosemu validate
  rtosemu validate queue-cost --cpu cortex-m0
  rtosemu validate --firmware build/app.elf
  rtosemu validate --json claims.json --html claims.html`,
		ValidArgs: claims.IDs(),
		Args:      cobra.ArbitraryArgs,
	}
	flags := addRunFlags(cmd, "until", "measure", "rtos", "irq")
	var firmware, jsonPath, htmlPath string
	cmd.Flags().StringVar(&firmware, "firmware", "", "measure the kernel in this `FILE`, with its compiler, chip and wait states")
	cmd.Flags().StringVar(&jsonPath, "json", "", "write the report, with the claims, to `FILE` as JSON; - is standard output")
	cmd.Flags().StringVar(&htmlPath, "html", "", "write the findings, with a chart, to `FILE` as one page; - is standard output")

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		// If a file takes standard output, the text moves to standard error.
		options := flags.options(cmd, nil)
		options.Firmware = firmware
		if err := checkOutputs(cmd, &options, "json", "html"); err != nil {
			return err
		}
		result, err := validate(cmd, options, args)
		if err != nil {
			return diagnosed(cmd, err)
		}
		if err := saveAs(jsonPath, result.Report.WriteJSON); err != nil {
			return err
		}
		if err := saveAs(htmlPath, result.WriteHTML); err != nil {
			return err
		}
		if len(args) > 0 {
			return result.WriteDetail(options.Stdout)
		}
		return result.WriteSummary(options.Stdout)
	}
	return cmd
}

func validate(cmd *cobra.Command, options session.Options, ids []string) (*claims.Result, error) {
	if cmd.Flags().Changed("firmware") {
		return claims.ValidateFirmware(cmd.Context(), options, ids)
	}
	if flag := changedFlag(cmd, "board", "cpu", "clock", "json", "html"); flag != "" {
		return nil, fmt.Errorf("--%s is for your own firmware; name that with --firmware", flag)
	}
	return claims.Validate(cmd.Context(), claims.Options{Claims: ids, Board: options.Board, CPU: options.CPU, Clock: options.Clock})
}

// saveAs replaces the file at path, if one was asked for, with what write writes.
func saveAs(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	f, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	if err := write(f); err != nil {
		return err
	}
	return f.Commit()
}
