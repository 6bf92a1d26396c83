package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/image"
)

// protect refuses an output that would replace firmware, a budget file or a
// baseline, as when the flag's own value was forgotten.
func protect(flag, path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || path == "-" {
		return nil
	}
	what := "a budget file or a baseline"
	if isFirmware(path) {
		what = "firmware"
	} else if !budget.IsGateFile(path) {
		return nil
	}
	return fmt.Errorf("--%s would write over %s, which is %s; name another file", flag, path, what)
}

func isFirmware(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 4)) // what cannot be read is not firmware
	if string(head) == "\x7fELF" {
		return true
	}
	if !strings.HasPrefix(string(head), ":") && !slices.Contains([]string{".bin", ".hex"}, strings.ToLower(filepath.Ext(path))) {
		return false
	}
	_, err = image.Load(path, image.Options{})
	return err == nil
}

// sameFile reports whether two paths name one file, which need not exist yet.
func sameFile(a, b string) bool {
	x, errX := os.Stat(a)
	y, errY := os.Stat(b)
	if errX == nil || errY == nil || a == "" || b == "" || a == "-" {
		return errX == nil && errY == nil && os.SameFile(x, y)
	}
	return filepath.Base(a) == filepath.Base(b) && sameFile(filepath.Dir(a), filepath.Dir(b))
}
