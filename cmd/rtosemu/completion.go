package main

import (
	"strings"

	"github.com/spf13/cobra"
)

// addHelpAndCompletion adds the commands that Cobra supplies, with examples.
func addHelpAndCompletion(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.SetOut(lazyOut{root})
	root.InitDefaultCompletionCmd("completion")
	root.SetOut(nil)
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  rtosemu help run"
		case "completion":
			var examples []string
			for _, shell := range cmd.Commands() {
				shell.Example = "  rtosemu completion " + shell.Name() + " > rtosemu." + strings.Replace(shell.Name(), "powershell", "ps1", 1)
				examples = append(examples, shell.Example)
			}
			cmd.Example = strings.Join(examples, "\n")
		}
	}
}

// lazyOut writes to whatever a command's output is by then. The completion
// commands keep the output that they were made with.
type lazyOut struct{ cmd *cobra.Command }

func (l lazyOut) Write(p []byte) (int, error) { return l.cmd.OutOrStdout().Write(p) }
