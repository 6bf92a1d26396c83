package semihost

import (
	"errors"
	"syscall"
)

// errno is an error as newlib and picolibc number them, whatever the host.
type errno uint32

const (
	errNoEntry  errno = 2
	errIO       errno = 5
	errBadFile  errno = 9
	errAccess   errno = 13
	errFault    errno = 14
	errExists   errno = 17
	errNotDir   errno = 20
	errIsDir    errno = 21
	errInvalid  errno = 22
	errTooMany  errno = 24
	errTooLarge errno = 27
	errNoSpace  errno = 28
	errNotSeek  errno = 29
	errNoSys    errno = 88
	errLongName errno = 91
)

var hostErrors = map[syscall.Errno]errno{
	syscall.ENOENT: errNoEntry, syscall.EACCES: errAccess, syscall.EPERM: errAccess, syscall.EROFS: errAccess,
	syscall.EEXIST: errExists, syscall.ENOTDIR: errNotDir, syscall.EISDIR: errIsDir, syscall.EINVAL: errInvalid,
	syscall.EMFILE: errTooMany, syscall.EFBIG: errTooLarge, syscall.ENOSPC: errNoSpace,
	syscall.ENAMETOOLONG: errLongName, syscall.EBADF: errBadFile,
}

func translate(err error) errno {
	if err == nil {
		return 0
	}
	host, ok := errors.AsType[syscall.Errno](err)
	if !ok {
		return errAccess // os.Root refused a path that leaves the folder
	}
	if e, ok := hostErrors[host]; ok {
		return e
	}
	return errIO
}
