package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/session"
)

func addSaveBoardFlag(cmd *cobra.Command) runHook {
	path := cmd.Flags().String("save-board", "", "write the board with its guesses to `FILE`, for --board")
	return func(sess *session.Session) (runPart, error) {
		if *path == "" {
			return runPart{}, nil
		}
		if own := sess.System().Board().File; own != "" {
			return runPart{}, fmt.Errorf("--save-board: nothing is guessed with a board file such as %s; leave out one of the two flags", own)
		}
		file, err := atomicfile.Create(*path)
		if err != nil {
			return runPart{}, err
		}
		return runPart{Close: file.Abort, Finish: func(*report.Report) error {
			if _, err := file.Write(sess.BoardFile()); err != nil {
				return err
			}
			return file.Commit()
		}}, nil
	}
}
