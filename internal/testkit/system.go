package testkit

import (
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Load reads an ELF and chooses its board. The caller may add to the result
// before it goes to Start.
func Load(t testing.TB, elf string, choice board.Choice) system.Config {
	t.Helper()
	img, err := image.Load(elf, image.Options{})
	check(t, err)
	chosen, err := board.Select(img, choice)
	check(t, err)
	return system.Config{Image: img, Board: chosen}
}

// Start builds a system, with no analysis, that is closed with the test.
func Start(t testing.TB, config system.Config) *system.System {
	t.Helper()
	s, err := system.New(config)
	check(t, err)
	t.Cleanup(s.Close)
	return s
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
