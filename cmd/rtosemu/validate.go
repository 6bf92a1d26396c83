package main

import (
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
measurements and method. The exit code is 0 whatever the verdicts.

The claims:
  ` + strings.Join(claims.IDs(), "\n  "),
		Example: `  rtosemu validate
  rtosemu validate queue-cost --cpu cortex-m0
  rtosemu validate --json claims.json --html claims.html`,
		ValidArgs: claims.IDs(),
		Args:      cobra.ArbitraryArgs,
	}
	var o claims.Options
	var jsonPath, htmlPath string
	cmd.Flags().StringVar(&o.CPU, "cpu", "cortex-m3", "the `CORE`: cortex-m0, cortex-m0plus, cortex-m3, cortex-m4, cortex-m4f, cortex-m7 or cortex-m33")
	cmd.Flags().StringVar(&o.Clock, "clock", "25MHz", "the `FREQUENCY` at which claims in microseconds are judged")
	cmd.Flags().StringVar(&jsonPath, "json", "", "write the report, with the claims, to `FILE` as JSON; - is standard output")
	cmd.Flags().StringVar(&htmlPath, "html", "", "write the findings, with a chart, to `FILE` as one page; - is standard output")

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		// If a file takes standard output, the text moves to standard error.
		streams := session.Options{Stdout: cmd.OutOrStdout(), Stderr: cmd.ErrOrStderr()}
		if err := checkOutputs(cmd, &streams, "json", "html"); err != nil {
			return err
		}
		o.Claims = args
		result, err := claims.Validate(cmd.Context(), o)
		if err != nil {
			return err
		}
		if err := saveAs(jsonPath, result.Report.WriteJSON); err != nil {
			return err
		}
		if err := saveAs(htmlPath, result.WriteHTML); err != nil {
			return err
		}
		if len(args) > 0 {
			return result.WriteDetail(streams.Stdout)
		}
		return result.WriteSummary(streams.Stdout)
	}
	return cmd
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
