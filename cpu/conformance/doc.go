// Package conformance holds black-box tests of the emulated core: firmware
// that checks the architecture's rules, comparisons with QEMU, and random
// programs that must not harm the host. It has no code of its own.
package conformance
