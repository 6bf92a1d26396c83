package machine

import (
	"reflect"
	"strconv"

	"github.com/rtosemu/rtosemu/internal/session"
)

// Input is something that happens to the firmware at a time, as an [[input]]
// table in a budget file. Set one of UART, RTT, IRQ, Pin, ADC and Variable.
type Input struct {
	At    string // "5ms", "1000cycles"
	Every string // "" for once
	Count uint64 // ends the repeats after so many deliveries

	UART string // text
	Port string // the UART's name; "" for the one that the firmware listens to
	RTT  string // text
	IRQ  string // "8", "tick"

	Pin   string // "PA0"
	Level string // "high", "low" or "toggle"

	ADC    string   // "ADC1"
	Values []uint32 // the results of its next conversions

	Variable string
	Value    any // an integer, a bool, or for a float or a double a floating-point number
}

func sessionInputs(inputs []Input) []session.Input {
	var all []session.Input
	for _, in := range inputs {
		converted := session.Input{
			At: in.At, Every: in.Every, Count: in.Count, UART: in.UART, Port: in.Port, RTT: in.RTT, IRQ: in.IRQ,
			Pin: in.Pin, ADC: in.ADC, Values: in.Values, Variable: in.Variable, Value: in.Value,
		}
		if in.Level != "" {
			converted.Level = in.Level
		}
		switch v := reflect.ValueOf(in.Value); {
		case v.CanInt():
			converted.Value = v.Int()
		case v.CanUint():
			converted.Value = strconv.FormatUint(v.Uint(), 10)
		case v.CanFloat():
			converted.Value = v.Float()
		}
		all = append(all, converted)
	}
	return all
}
