package diff

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
)

// maxCycles ends the run of firmware that was given no limit and never exits.
const maxCycles = 1_000_000_000

// Files compares two files, each a report or firmware. Firmware is run with the
// options, but without input and with its output dropped.
func Files(ctx context.Context, before, after string, opts session.Options) (*Diff, error) {
	opts.Stdin, opts.Stdout, opts.Stderr = nil, nil, nil
	if opts.For == "" && opts.MaxCycles == 0 {
		opts.MaxCycles = maxCycles
	}
	var reports [2]*report.Report
	var images [2]*image.Image
	paths := []string{before, after}
	for i, path := range paths {
		var err error
		if reports[i], images[i], err = read(path, opts); err != nil {
			return nil, err
		}
	}
	for i, img := range images {
		if img == nil {
			continue
		}
		side := opts
		side.Firmware, side.Image = paths[i], img
		side.Measure = measured(opts.Measure, img, images[1-i], reports[1-i])
		var err error
		if reports[i], err = run(ctx, side); err != nil {
			return nil, fmt.Errorf("%s: %w", paths[i], err)
		}
	}
	return Compare(reports[0], reports[1]), nil
}

// measured returns the functions to measure in img: those asked for, unless
// only the other side has them, and those in the other side's report.
func measured(asked []string, img, other *image.Image, known *report.Report) []string {
	has := func(in *image.Image, name string) bool { return analysis.IsFunction(in, name) }
	names := slices.DeleteFunc(slices.Clone(asked), func(name string) bool { return !has(img, name) && has(other, name) })
	if other == nil {
		for _, op := range known.Operations {
			if op.Kind == report.KindFunction && has(img, op.Name) && !slices.Contains(names, op.Name) {
				names = append(names, op.Name)
			}
		}
	}
	if known != nil {
		for _, c := range known.Chains {
			_, noFrom := session.ChainEnd(img, c.From)
			if _, noTo := session.ChainEnd(img, c.To); noFrom == nil && noTo == nil {
				names = append(names, report.ChainName(c.From, c.To))
			}
		}
	}
	return names
}

// read returns a report or an image, whichever the file holds.
func read(path string, opts session.Options) (*report.Report, *image.Image, error) {
	data, err := textfile.ReadBytes(path, image.MaxFileSize)
	if err != nil {
		return nil, nil, err
	}
	if !bytes.HasPrefix(data, []byte("\x7fELF")) {
		text, err := textfile.Decode(data)
		if err == nil && bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) || strings.EqualFold(filepath.Ext(path), ".json") {
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", path, err)
			}
			r, err := report.Parse(path, text)
			return r, nil, err
		}
	}
	opts.Firmware = path
	img, err := opts.Load()
	return nil, img, err
}

func run(ctx context.Context, o session.Options) (*report.Report, error) {
	s, err := session.Open(o)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	r, err := s.Run(ctx)
	return r, errors.Join(err, ctx.Err())
}
