package main

import (
	"os"
	"syscall"
)

// systemSignals are those that end a Go program on this system alone.
var systemSignals = []os.Signal{syscall.SIGSTKFLT}
