package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/features/diff"
)

func newDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW [-- ARGS]",
		Short: "Compare two reports or two builds, largest change first",
		Long: `Diff compares the operations, handlers, tasks and findings of OLD and NEW. Each is
a report from "rtosemu run --json", or firmware, which is run with the flags here.
It exits with 0 whatever it finds; to fail a build, use "rtosemu check".`,
		Example: `  rtosemu diff old.json new.json
  rtosemu diff old.elf new.elf --for 100ms --measure crc32`,
		Args: wantArgs("OLD", "NEW"),
	}
	run := addRunFlags(cmd)
	all := cmd.Flags().Bool("all", false, "list what did not change too")
	var files resultFiles[*diff.Diff]
	files.add(cmd, "json", "the comparison as JSON", func(w io.Writer, d *diff.Diff) error { return d.WriteJSON(w) })
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		defer files.abort()
		if err := files.open(args[:2]); err != nil {
			return err
		}
		o := run.options(cmd, args)
		done := showProgress(cmd, &o)
		d, err := diff.Files(cmd.Context(), args[0], args[1], o)
		done()
		if err != nil {
			return err
		}
		return files.finish(cmd, d, func(w io.Writer, d *diff.Diff) error { return d.WriteText(w, *all) }, true)
	}
	return cmd
}
