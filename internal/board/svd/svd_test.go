package svd_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board/svd"
)

const chip = `<?xml version="1.0" encoding="ISO-8859-1"?>
<device>
  <name>CHIP 1</name>
  <description>Rx & Tx</description>
  <cpu><name>CM4</name><nvicPrioBits>3</nvicPrioBits></cpu>
  <resetValue>0</resetValue>
  <peripherals>
    <peripheral derivedFrom="UART0">
      <name>UART1</name><baseAddress>0x40002000</baseAddress>
      <interrupt><name>UART1</name><value>6</value></interrupt>
    </peripheral>
    <peripheral>
      <name>UART0</name><baseAddress>0X40001000</baseAddress><size>8</size>
      <interrupt><name>UART0</name><value>5</value></interrupt>
      <registers>
        <register><name>S1</name><addressOffset>0</addressOffset><resetValue>0xC0</resetValue>
          <fields><field><name>TDRE</name><enumeratedValues><enumeratedValue><name>x</name><value>#1x</value></enumeratedValue></enumeratedValues></field></fields>
        </register>
        <register><name>C3</name><addressOffset>2</addressOffset><resetValue>#101</resetValue></register>
      </registers>
    </peripheral>
    <peripheral>
      <name>DMA</name><baseAddress>0x40008000</baseAddress><resetValue>7</resetValue>
      <registers>
        <cluster><dim>2</dim><dimIncrement>0x10</dimIncrement><name>CH[%s]</name><addressOffset>0x100</addressOffset>
          <register><dim>2</dim><dimIncrement>4</dimIncrement><dimIndex>SRC,DST</dimIndex><name>%s</name><addressOffset>4</addressOffset></register>
        </cluster>
      </registers>
    </peripheral>
  </peripherals>
</device>`

func TestParse(t *testing.T) {
	want := &svd.Device{Name: "CHIP_1", PriorityBits: 3, Interrupts: map[int]string{5: "UART0", 6: "UART1"}, Registers: []svd.Register{
		{Name: "UART0.S1", Addr: 0x40001000, Reset: 0x500C0}, {Name: "UART1.S1", Addr: 0x40002000, Reset: 0x500C0},
		{Name: "DMA.CH[0].SRC", Addr: 0x40008104, Reset: 7}, {Name: "DMA.CH[0].DST", Addr: 0x40008108, Reset: 7}, {Name: "DMA.CH[1].SRC", Addr: 0x40008114, Reset: 7}, {Name: "DMA.CH[1].DST", Addr: 0x40008118, Reset: 7},
	}}
	utf16 := "\xFF\xFE" + strings.Join(strings.Split(chip, ""), "\x00") + "\x00"
	for _, text := range []string{chip, "\uFEFF" + strings.ReplaceAll(chip, "\n", "\r\n"), utf16} {
		if got, err := svd.Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestBadFiles(t *testing.T) {
	peripheral := func(attributes, body string) string {
		return fmt.Sprintf("<device><peripherals><peripheral %s><name>A</name>%s</peripheral></peripherals></device>", attributes, body)
	}
	array := "<baseAddress>0</baseAddress><dim>4000000000</dim>"
	for text, want := range map[string]string{
		"":                                "no <device>",
		chip[:len(chip)/2]:                "damaged",
		strings.Repeat("<a>", 1000):       "nested more than 32",
		peripheral("", ""):                "has no address",
		peripheral("", array):             "limit of 262144 registers",
		peripheral(`derivedFrom="A"`, ""): "circle",
		peripheral("", "<baseAddress>4k</baseAddress>"):  `line 1: "4k" is not a number`,
		peripheral("", "<baseAddress>0x4</baseAddress>"): "describes no register",
	} {
		if _, err := svd.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(chip))
	f.Fuzz(func(t *testing.T, data []byte) {
		device, err := svd.Parse(data)
		if err != nil {
			if strings.Contains(err.Error(), "\n") {
				t.Errorf("%q is not one line", err)
			}
			return
		}
		for _, r := range device.Registers {
			if found, ok := device.At(r.Addr); !ok || found != r || r.Addr%4 != 0 {
				t.Fatalf("%+v is found as %+v", r, found)
			}
		}
	})
}
