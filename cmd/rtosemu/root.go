package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// exitCode is the error of a command that has said all it has to say and ends
// with that status. Any other error is printed on one line and exits 125.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "rtosemu",
		Short: "Count the cycles of RTOS operations in unmodified Cortex-M firmware",
		Example: `  rtosemu run build/app.elf --for 1s
  rtosemu validate`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.AddCommand(
		newRunCommand(), newCallCommand(), newExplainCommand(), newTraceCommand(), newSweepCommand(),
		newCheckCommand(), newDiffCommand(), newValidateCommand(), newNewCommand(),
	)
	root.AddCommand(packagingCommands()...)
	addHelpAndCompletion(root)
	addVersion(root)
	return root
}

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	switch {
	case err == nil, errors.Is(err, syscall.EPIPE): // the reader has all it wants
		return 0
	case errors.Is(err, context.Canceled):
		return report.ExitInterrupted
	}
	text := err.Error()
	if strings.HasPrefix(text, "unknown command") { // cobra spreads this one over lines
		text = strings.Join(strings.Fields(strings.Replace(text, "\n\nDid you mean this?", "; did you mean", 1)), " ")
		text += "; see `rtosemu --help`"
	}
	_, _ = fmt.Fprintf(stderr, "rtosemu: %s\n", safetext.Line(text))
	return report.ExitUsage
}

// wantArgs accepts exactly the named arguments. Words after "--" are the
// firmware's and are not counted.
func wantArgs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		own, _ := splitArgs(cmd, args)
		usage := cmd.CommandPath() + " " + strings.Join(names, " ")
		switch {
		case len(own) < len(names):
			return fmt.Errorf("%s is missing; the usage is `%s`", names[len(own)], usage)
		case len(own) > len(names):
			if _, err := os.Stat(own[len(names)]); err == nil && cmd.Flags().Lookup("with") != nil {
				usage += " [--with FILE]"
			}
			return fmt.Errorf("%q is one argument too many; the usage is `%s`", own[len(names)], usage)
		}
		return nil
	}
}

// splitArgs parts a command's own arguments from those after "--".
func splitArgs(cmd *cobra.Command, args []string) (own, firmware []string) {
	if dash := cmd.ArgsLenAtDash(); dash >= 0 {
		if dash == 0 { // as from a Cargo runner, which can only add to the end
			dash = min(1, len(args))
		}
		return args[:dash], args[dash:]
	}
	return args, nil
}
