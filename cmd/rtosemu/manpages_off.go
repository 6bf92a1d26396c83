//go:build !manpages

package main

import "github.com/spf13/cobra"

// packagingCommands are those that only `make dist` builds in.
func packagingCommands() []*cobra.Command { return nil }
