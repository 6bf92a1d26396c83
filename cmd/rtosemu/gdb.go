package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/features/gdb"
	"github.com/rtosemu/rtosemu/internal/session"
)

// addGDBFlag gives `run` its --gdb.
func addGDBFlag(cmd *cobra.Command) runHook {
	text := cmd.Flags().String("gdb", "", "wait at reset for a debugger on this loopback `PORT`; 0 takes a free one")
	return func(s *session.Session) (runPart, error) {
		if !cmd.Flags().Changed("gdb") {
			return runPart{}, nil
		}
		port, err := strconv.ParseUint(strings.TrimPrefix(*text, ":"), 10, 16)
		if err != nil {
			return runPart{}, fmt.Errorf("--gdb %q is not a port; write a number up to 65535, such as 3333", *text)
		}
		listener, err := gdb.Listen(uint16(port))
		if err != nil {
			return runPart{}, fmt.Errorf("--gdb: %w; choose another port, or 0 for a free one", err)
		}
		return runPart{
			Drive: func(ctx context.Context) (bool, error) {
				fmt.Fprintf(cmd.ErrOrStderr(), "rtosemu: waiting for a debugger: target remote %s\n", listener.Addr())
				return gdb.Serve(ctx, listener, s)
			},
			Close: func() { listener.Close() },
		}, nil
	}
}
