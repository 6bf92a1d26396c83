// Command rtosemu runs Cortex-M firmware and counts the cycles of its RTOS
// operations.
package main

import "os"

func main() { os.Exit(execute(handleSignals(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
