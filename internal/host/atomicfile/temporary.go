package atomicfile

import (
	"os"
	"sync"
)

// temporaries has the files of this process that are not yet in place.
var temporaries = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

func createTemporary(path string) (*os.File, error) {
	temporaries.Lock()
	defer temporaries.Unlock()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		temporaries.paths[path] = true
	}
	return file, err
}

// removeTemporary removes the file, unless it has been renamed.
func removeTemporary(path string) {
	temporaries.Lock()
	defer temporaries.Unlock()
	_ = os.Remove(path)
	delete(temporaries.paths, path)
}

// AbortAll removes every temporary file, for a process that is about to exit.
// Whoever begins or ends a file after it waits for ever.
func AbortAll() {
	temporaries.Lock()
	for path := range temporaries.paths {
		_ = os.Remove(path)
	}
}
