package semihost

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
)

// Limits on what firmware may do with files.
const (
	maxOpen     = 64
	maxName     = 1024
	maxFileSize = 1<<31 - 1 // the most that SYS_FLEN can report
	chunkSize   = 32 << 10
)

// features is the content of ":semihosting-features": the magic number, then
// SH_EXT_EXIT_EXTENDED and SH_EXT_STDOUT_STDERR.
const features = "SHFB\x03"

type fileKind uint8

const (
	hostFile fileKind = iota
	featureFile
	stdin
	stdout
	stderr
)

// file is an open handle.
type file struct {
	kind     fileKind
	name     string
	flags    int // without those that create or empty it
	appends  bool
	position int64
	host     *os.File // opened again by name after a restore
}

// console is standard output or standard error. Its first error is kept for Err.
type console struct {
	host *Host
	to   io.Writer
}

func (c console) Write(p []byte) (int, error) {
	n, err := c.to.Write(p)
	if c.host.err == nil {
		c.host.err = err
	}
	return n, err
}

// folder returns the user's folder.
func (h *Host) folder() (*os.Root, errno) {
	if h.config.Dir == "" {
		h.note("the firmware asked for a host file and was refused; name a folder that it may use with --dir")
		return nil, errAccess
	}
	var err error
	if h.root == nil {
		h.root, err = os.OpenRoot(h.config.Dir)
	}
	return h.root, translate(err)
}

func (h *Host) name(addr, length uint32) (string, errno) {
	if length > maxName {
		return "", errLongName
	}
	buf := make([]byte, length)
	if h.config.Memory.ReadMemory(addr, buf) != nil {
		return "", errFault
	}
	name, _, _ := strings.Cut(string(buf), "\x00")
	return name, 0
}

// open takes fopen's modes, numbered r, rb, r+, r+b, then the same for w and a.
func (h *Host) open(p [4]uint32) (uint32, errno) {
	name, err := h.name(p[0], p[2])
	mode := p[1]
	slot := slices.Index(append(slices.Clip(h.files), nil), nil)
	handle := &file{name: name}
	switch {
	case err != 0:
	case mode > 11:
		err = errInvalid
	case slot >= maxOpen:
		err = errTooMany
	case name == ":tt":
		handle.kind = stdin + fileKind(mode/4)
	case name == ":semihosting-features":
		if handle.kind = featureFile; mode > 1 {
			err = errAccess
		}
	default:
		handle.flags, handle.appends = []int{os.O_RDONLY, os.O_WRONLY, os.O_WRONLY}[mode/4], mode >= 8
		if mode&2 != 0 {
			handle.flags = os.O_RDWR
		}
		err = h.openOnHost(handle, []int{0, os.O_CREATE | os.O_TRUNC, os.O_CREATE}[mode/4])
	}
	if err != 0 {
		return failed, err
	}
	if slot == len(h.files) {
		h.files = append(h.files, nil)
	}
	h.files[slot] = handle
	return uint32(slot + 1), 0
}

func (h *Host) openOnHost(f *file, create int) errno {
	root, e := h.folder()
	if e != 0 {
		return e
	}
	// Only plain files: a pipe could block, and a device is outside the folder.
	if info, err := root.Stat(f.name); err == nil && !info.Mode().IsRegular() {
		if info.IsDir() {
			return errIsDir
		}
		return errAccess
	}
	var err error
	f.host, err = root.OpenFile(f.name, f.flags|create|syscall.O_NONBLOCK, 0o666)
	if translate(err) == errAccess {
		h.note("the firmware was refused a file that is outside its folder, or that you may not use")
	}
	return translate(err)
}

func (h *Host) file(handle uint32) (*file, errno) {
	if handle-1 >= uint32(len(h.files)) || h.files[handle-1] == nil {
		return nil, errBadFile
	}
	f := h.files[handle-1]
	if f.kind == hostFile && f.host == nil {
		return f, h.openOnHost(f, 0)
	}
	return f, 0
}

func (f *file) close() (err error) {
	if f != nil && f.host != nil {
		err, f.host = f.host.Close(), nil
	}
	return err
}

func (f *file) size() (int64, errno) {
	switch f.kind {
	case featureFile:
		return int64(len(features)), 0
	case hostFile:
		info, err := f.host.Stat()
		if err != nil {
			return 0, translate(err)
		}
		return min(info.Size(), maxFileSize), 0
	}
	return 0, 0
}

func (h *Host) closeFiles() {
	for _, f := range h.files {
		_ = f.close() // writes are not buffered, and the firmware cannot be told
	}
}

func cloneFiles(files []*file) []*file {
	clones := make([]*file, len(files))
	for i, f := range files {
		if f != nil {
			clones[i] = new(*f)
			clones[i].host = nil
		}
	}
	return clones
}

// status is the result of a call that returns 0 or -1.
func status(err errno) (uint32, errno) {
	if err != 0 {
		return failed, err
	}
	return 0, 0
}

func (h *Host) close(p [4]uint32) (uint32, errno) {
	f, err := h.file(p[0])
	if f == nil {
		return failed, err
	}
	h.files[p[0]-1] = nil
	return status(translate(f.close()))
}

// write returns the number of bytes that were not written.
func (h *Host) write(params [4]uint32) (uint32, errno) {
	handle, err := h.file(params[0])
	if err == 0 && handle.appends {
		handle.position, err = handle.size()
	}
	var done uint32
	switch {
	case err != 0:
	case handle.kind == stdout:
		done, err = h.copyOut(console{h, h.config.Stdout}, params[1], params[2])
	case handle.kind == stderr:
		done, err = h.copyOut(console{h, h.config.Stderr}, params[1], params[2])
	case handle.kind != hostFile:
		err = errBadFile
	case handle.position+int64(params[2]) > maxFileSize:
		err = errTooLarge
	default:
		done, err = h.copyOut(io.NewOffsetWriter(handle.host, handle.position), params[1], params[2])
		handle.position += int64(done)
	}
	return params[2] - done, err
}

func (h *Host) copyOut(w io.Writer, addr, length uint32) (done uint32, err errno) {
	buf := make([]byte, min(length, chunkSize))
	for done < length {
		chunk := buf[:min(length-done, chunkSize)]
		if h.config.Memory.ReadMemory(addr+done, chunk) != nil {
			return done, errFault
		}
		n, err := w.Write(chunk)
		if done += uint32(n); err != nil {
			return done, translate(err)
		}
	}
	return done, 0
}

// read returns the number of bytes that were not read.
func (h *Host) read(p [4]uint32) (uint32, errno) {
	f, err := h.file(p[0])
	left := p[2]
	buf := make([]byte, min(left, chunkSize))
	for err == 0 && left > 0 {
		var n int
		if n, err = h.fill(f, buf[:min(left, chunkSize)]); n == 0 {
			break
		}
		if _, err = h.put(p[1]+p[2]-left, buf[:n]); err != 0 {
			break
		}
		f.position += int64(n)
		if left -= uint32(n); f.kind == stdin {
			break
		}
	}
	return left, err
}

func (h *Host) fill(handle *file, buf []byte) (n int, err errno) {
	switch handle.kind {
	case stdin:
		// A line at a time, so that the count does not depend on how the host's
		// pipe happened to be filled.
		for n < len(buf) && (n == 0 || buf[n-1] != '\n') {
			b, ok := h.stdin.Wait(h.Cancel)
			if !ok {
				break
			}
			buf[n], n = b, n+1
		}
		return n, 0
	case featureFile:
		return copy(buf, features[min(handle.position, int64(len(features))):]), 0
	case hostFile:
		n, err := handle.host.ReadAt(buf, handle.position)
		if err == io.EOF {
			return n, 0
		}
		return n, translate(err)
	}
	return 0, errBadFile
}

func (h *Host) isTTY(p [4]uint32) (uint32, errno) {
	f, err := h.file(p[0])
	if err == 0 && f.kind >= stdin {
		return 1, 0 // whatever the host's streams are, so that libc buffers alike
	}
	return status(err)
}

func (h *Host) seek(p [4]uint32) (uint32, errno) {
	f, err := h.file(p[0])
	switch {
	case err != 0:
	case f.kind >= stdin:
		err = errNotSeek
	case p[1] > maxFileSize:
		err = errInvalid
	default:
		f.position = int64(p[1])
	}
	return status(err)
}

func (h *Host) length(p [4]uint32) (uint32, errno) {
	var size int64
	f, err := h.file(p[0])
	if err == 0 {
		size, err = f.size()
	}
	if err != 0 {
		return failed, err
	}
	return uint32(size), 0
}

func (h *Host) tmpnam(p [4]uint32) (uint32, errno) {
	if p[1] > 255 {
		return failed, errInvalid
	}
	return h.putString(p[0], p[2], fmt.Sprintf("rtosemu-%03d.tmp", p[1]))
}

func (h *Host) remove(p [4]uint32) (uint32, errno) {
	name, err := h.name(p[0], p[1])
	if err != 0 {
		return failed, err
	}
	root, err := h.folder()
	if err != 0 {
		return failed, err
	}
	return status(translate(root.Remove(name)))
}

func (h *Host) rename(p [4]uint32) (uint32, errno) {
	from, errFrom := h.name(p[0], p[1])
	to, errTo := h.name(p[2], p[3])
	root, err := h.folder()
	if err = max(errFrom, errTo, err); err != 0 {
		return failed, err
	}
	return status(translate(root.Rename(from, to)))
}
