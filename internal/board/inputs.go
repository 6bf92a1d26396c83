package board

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Pin returns a function that drives the pin of that name, such as PA0, from outside.
func (a *Attached) Pin(name string) (func(high bool), error) {
	return named(a, "pin", name, a.shared.Pins)
}

// ADC returns a function that gives the converter of that name its next
// results, one for each conversion. The last is kept.
func (a *Attached) ADC(name string) (func(samples []uint32), error) {
	return named(a, "ADC", name, a.shared.ADCs)
}

// UART returns a function that sends bytes to the UART of that name. With no
// name they go to the one that is listening most keenly at the time.
func (a *Attached) UART(name string) (func(data []byte), error) {
	uarts := a.shared.UARTs
	if name == "" && len(uarts) > 0 {
		return func(data []byte) {
			slices.MaxFunc(uarts, func(a, b *devices.Receiver) int { return a.Interest() - b.Interest() }).Queue(data)
		}, nil
	}
	queues := map[string]func([]byte){}
	for _, uart := range uarts {
		queues[strings.ToUpper(uart.Name())] = uart.Queue
	}
	return named(a, "UART", name, queues)
}

func named[T any](a *Attached, what, name string, inputs map[string]T) (T, error) {
	input, ok := inputs[strings.ToUpper(strings.TrimSpace(name))]
	switch {
	case ok:
		return input, nil
	case len(inputs) == 0:
		return input, fmt.Errorf("the board %s models no %s; choose another with --board, or use an irq or a variable", a.board.Name, what)
	}
	return input, fmt.Errorf("the board %s has no %s called %.40q; %s", a.board.Name, what, name,
		textfile.Suggest(strings.ToUpper(name), slices.Sorted(maps.Keys(inputs))))
}

// Unread returns how many bytes have been sent to the UARTs and not yet received.
func (a *Attached) Unread() (n int) {
	for _, uart := range a.shared.UARTs {
		n += uart.Unread()
	}
	return n
}
