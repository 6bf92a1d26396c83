// Package atomicfile writes output files so that a failure, or a kill, never
// leaves half a file in place of a whole one.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// File is a buffered output that replaces its destination at Commit. Its
// errors name the destination, and wrap the system's (syscall.EPIPE, ENOSPC).
type File struct {
	name   string // as the user gave it
	target string // what Commit replaces; empty when writing in place
	file   *os.File
	buf    *bufio.Writer
	done   bool
}

// Create begins writing path. "-" is standard output. Devices and pipes are
// written in place. A symbolic link is kept and its target replaced, with the
// permissions it had.
func Create(path string) (*File, error) {
	f := &File{name: path}
	if err := f.open(); err != nil {
		return nil, f.explain(err)
	}
	f.buf = bufio.NewWriterSize(f.file, 64<<10)
	return f, nil
}

func (f *File) open() (err error) {
	switch f.name {
	case "":
		return errors.New("the file name is empty")
	case "-", "/dev/stdout":
		f.name, f.file = "standard output", os.Stdout
		return nil
	case "/dev/stderr":
		f.file = os.Stderr
		return nil
	}
	old, err := os.Stat(f.name)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case strings.HasSuffix(f.name, "/") || err == nil && old.IsDir():
		return errors.New("it is a folder; name a file in it")
	case err == nil && !old.Mode().IsRegular():
		f.file, err = os.OpenFile(f.name, os.O_WRONLY, 0)
		return err
	case err == nil && old.Mode().Perm()&0o222 == 0:
		return errors.New("it is read-only; name another file")
	}
	f.target = followLinks(f.name)
	dir, _ := filepath.Split(f.target)
	temp := fmt.Sprintf("%s.rtosemu-%x.tmp", dir, rand.Uint64())
	if f.file, err = createTemporary(temp); err != nil {
		return err
	}
	if old != nil {
		_ = f.file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return nil
}

// followLinks resolves path even where the last link dangles. Stat has
// already refused a loop.
func followLinks(path string) string {
	for range 255 {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if dir, _ := filepath.Split(path); !filepath.IsAbs(next) {
			next = dir + next // not Join, which would resolve ".." by the text
		}
		path = next
	}
	return path
}

// Write implements io.Writer. After an error, Commit fails too.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.buf.Write(p)
	return n, f.explain(err)
}

// Flush passes on what is buffered, for a reader at the far end of a pipe.
func (f *File) Flush() error { return f.explain(f.buf.Flush()) }

// Commit finishes the file and puts it in place.
func (f *File) Commit() error {
	if f.done {
		return f.explain(fs.ErrClosed)
	}
	err := f.buf.Flush()
	if err == nil && f.target != "" {
		err = f.file.Sync()
	}
	if closeErr := f.close(); err == nil {
		err = closeErr
	}
	if f.target != "" {
		if err == nil {
			err = os.Rename(f.file.Name(), f.target)
		}
		removeTemporary(f.file.Name())
	}
	return f.explain(err)
}

// Abort leaves the destination as it was. After Commit it does nothing, so it
// can be deferred.
func (f *File) Abort() {
	if f.done {
		return
	}
	_ = f.close()
	if f.target != "" {
		removeTemporary(f.file.Name())
	}
}

func (f *File) close() error {
	f.done = true
	if f.file == os.Stdout || f.file == os.Stderr {
		return nil
	}
	return f.file.Close()
}

// explain puts the destination in place of the temporary file's name.
func (f *File) explain(err error) error {
	if err == nil {
		return nil
	}
	var errno syscall.Errno
	if errors.As(err, &errno) {
		err = errno
	}
	hint := map[syscall.Errno]string{
		syscall.ENOENT: "; create its folder first",
		syscall.ENOSPC: "; free some space or write it elsewhere",
		syscall.EACCES: "; choose a folder that you may write to",
	}[errno]
	return fmt.Errorf("cannot write %s: %w%s", f.name, err, hint)
}

// WriteFile replaces path with data.
func WriteFile(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	_, _ = f.Write(data) // Commit reports it
	return f.Commit()
}
