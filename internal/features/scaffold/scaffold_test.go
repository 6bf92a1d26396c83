package scaffold

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func list(t *testing.T, dir string) (names []string) {
	t.Helper()
	if err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return names
}

func write(t *testing.T, name string) {
	t.Helper()
	if err := os.WriteFile(name, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestCreateKeepsOtherFiles(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "notes.txt"))
	if err := Create(dir); err != nil {
		t.Fatal(err)
	}
	names := list(t, dir)
	for _, want := range []string{"notes.txt", "main.c", "Makefile", "rtosemu.toml", "rtos/include/rtosemu.h",
		"rtos/kernel/sched.c", "rtos/boards/mps2/startup.c", "rtos/boards/mps2/mps2.ld", "rtos/sync/rtos_sync.h"} {
		if !slices.Contains(names, want) {
			t.Errorf("%s is missing from %v", want, names)
		}
	}
}

func TestCreateReplacesNothing(t *testing.T) {
	for name, place := range map[string]func(path string){
		"rtosemu.toml": func(path string) { write(t, path) }, // the last to be written
		"rtos":         func(path string) { write(t, path) }, // where a folder should go
		"main.c": func(path string) {
			if err := os.Symlink("elsewhere", path); err != nil {
				t.Fatal(err)
			}
		},
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		place(path)
		before, _ := os.ReadFile(path)
		if err := Create(dir); err == nil || !strings.Contains(err.Error(), path+" already exists") {
			t.Errorf("over %s: error %v", name, err)
		}
		after, _ := os.ReadFile(path)
		if names := list(t, dir); len(names) != 2 || string(before) != string(after) {
			t.Errorf("over %s: left %v, holding %q", name, names, after)
		}
	}
}

func TestCreateNamesABadFolder(t *testing.T) {
	dir := t.TempDir()
	for name, want := range map[string]string{
		"": "name is empty",
		filepath.Join(dir, "a", strings.Repeat("x", 300)): "file name too long",
	} {
		if err := Create(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	if names := list(t, dir); len(names) != 1 {
		t.Errorf("left %v", names)
	}
}
