package testkit

import (
	_ "embed" // the sources
	"testing"
)

var (
	//go:embed firmware/inversion.c
	inversion string
	//go:embed firmware/pingpong.c
	pingPong string
)

// The names that Hostile gives two of its tasks.
const (
	Markup  = `</script><b>"&`
	Escapes = "\x1b[2J\n$end \xff"
)

// Inversion has the tasks control, radio and weather, from most urgent to
// least, and one priority inversion on the mutex bus. weather sends 10, 20 and
// 30 to the queue readings, and control stores each in the variable steered.
func Inversion(t testing.TB) string { return RTOS(t, "cortex-m3", inversion) }

// Inheritance is Inversion with a mutex that prevents the inversion.
func Inheritance(t testing.TB) string {
	return RTOS(t, "cortex-m3", "#define MUTEX 0\n"+inversion)
}

// Hostile is Inversion with control named Markup, and radio named Escapes.
func Hostile(t testing.TB) string {
	return RTOS(t, "cortex-m3", `#define URGENT "</script><b>\"&"
#define MIDDLE "\033[2J\n$end \377"
`+inversion)
}

// PingPong switches between the tasks ping and pong for ever.
func PingPong(t testing.TB) string { return RTOS(t, "cortex-m3", pingPong) }
