package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyCommitReplaces(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "report"), filepath.Join(dir, "link")
	must(t, os.WriteFile(path, []byte("old"), 0o640))
	must(t, os.Symlink("report", link))
	holds := func(want string) {
		t.Helper()
		got, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(dir)
		if string(got) != want || len(entries) != 2 {
			t.Fatalf("file holds %q among %v, want %q beside its link", got, entries, want)
		}
	}
	f, err := Create(link)
	must(t, err)
	_, err = f.Write(make([]byte, 1<<20))
	must(t, err)
	f.Abort()
	holds("old")
	must(t, WriteFile(link, []byte("new")))
	holds("new")
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o640 {
		t.Errorf("permissions became %v", info.Mode())
	}
}

func TestErrorsNameTheDestination(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{dir: "it is a folder", dir + "/no/file": "create its folder"} {
		if err := WriteFile(path, nil); err == nil || !strings.Contains(err.Error(), path+": ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", path, err, want)
		}
	}
}

func TestPipeIsWrittenInPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o600))
	reader, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err)
	f, err := Create(path)
	must(t, err)
	must(t, reader.Close())
	_, _ = f.Write([]byte("x"))
	if err := f.Commit(); !errors.Is(err, syscall.EPIPE) {
		t.Errorf("writing to a closed pipe: %v, want EPIPE", err)
	}
}
