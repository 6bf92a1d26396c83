//go:build manpages

package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// Only `make dist` builds this command in, so that the program users get does
// not carry the generator.
func packagingCommands() []*cobra.Command {
	return []*cobra.Command{{
		Use:    "manpages FOLDER",
		Hidden: true,
		Args:   wantArgs("FOLDER"),
		RunE: func(cmd *cobra.Command, args []string) error {
			root := cmd.Root()
			root.DisableAutoGenTag = true
			return doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "rtosemu " + version(), Manual: "rtosemu manual"}, args[0])
		},
	}}
}
