package unicorn

import (
	"fmt"
	"sync"
	"syscall"
)

// translationBuffer is the address space that Unicorn maps when it opens, with
// some to spare for what other threads map meanwhile.
const translationBuffer = 1<<30 + 64<<20

// opening keeps another engine from taking the room that one has found.
var opening sync.Mutex

// withRoom calls open if Unicorn's buffer would fit. Where it does not, Unicorn
// ends the process with exit code 1, which would read as a failed budget.
func withRoom(open func() error) error {
	opening.Lock()
	defer opening.Unlock()
	probe, err := syscall.Mmap(-1, 0, translationBuffer, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		return fmt.Errorf("no address space for Unicorn, which reserves 1 GB for each machine (%w); raise `ulimit -v`, or run fewer at once", err)
	}
	_ = syscall.Munmap(probe) // fails only for a range that is not mapped
	return open()
}
