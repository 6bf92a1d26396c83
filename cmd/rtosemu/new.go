package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/features/scaffold"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

func newNewCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "new DIR",
		Short: "Write a starter project on rtosemu's own RTOS",
		Long: `Write a starter project: two tasks and a queue, the RTOS, start-up code, a linker
script, a Makefile and a budget file. Building it needs make and arm-none-eabi-gcc.

DIR may already exist. If any of the files does, nothing is written.`,
		Example: `  rtosemu new app
  make -C app
  rtosemu run app/build/app.elf`,
		Args: wantArgs("DIR"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := scaffold.Create(args[0]); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), `Wrote a project in %s. Start with main.c, and in that folder:

  make          builds build/app.elf
  make run      runs it, and reports what each operation cost
  make check    holds those costs to the budgets in rtosemu.toml
`, safetext.Line(args[0]))
			return err
		},
	}
}
