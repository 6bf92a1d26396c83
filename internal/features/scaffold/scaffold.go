// Package scaffold writes a starter project: an application, its Makefile and
// budget file, and a copy of the RTOS.
package scaffold

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/firmware"
)

// Create writes the project into dir, which need not exist or be empty. It
// replaces nothing, and if it fails it leaves nothing of its own behind.
func Create(dir string) error {
	if dir == "" {
		return errors.New("the folder's name is empty; give one, such as `rtosemu new app`")
	}
	w := writer{}
	err := fs.WalkDir(firmware.Sources, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := firmware.Sources.ReadFile(name)
		if err != nil {
			return err
		}
		target, own := strings.CutPrefix(name, "template/")
		if !own {
			target = path.Join("rtos", name)
		}
		return w.file(filepath.Join(dir, filepath.FromSlash(target)), data)
	})
	if err == nil {
		return nil
	}
	for _, name := range slices.Backward(w.made) {
		_ = os.Remove(name)
	}
	failure, ok := errors.AsType[*fs.PathError](err)
	switch {
	case ok && errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%s already exists, so nothing was written; name a new or empty folder", failure.Path)
	case ok:
		return fmt.Errorf("cannot write %s: %w; name a folder that you can write to", failure.Path, failure.Err)
	}
	return err
}

// writer remembers what it has made, in order, so that it can be undone.
type writer struct{ made []string }

func (w *writer) folder(name string) error {
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return nil
	}
	if parent := filepath.Dir(name); parent != name {
		if err := w.folder(parent); err != nil {
			return err
		}
	}
	if err := os.Mkdir(name, 0o777); err != nil {
		return err
	}
	w.made = append(w.made, name)
	return nil
}

func (w *writer) file(name string, data []byte) error {
	if err := w.folder(filepath.Dir(name)); err != nil {
		return err
	}
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	w.made = append(w.made, name)
	_, err = f.Write(data)
	return errors.Join(err, f.Close())
}
