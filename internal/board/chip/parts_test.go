package chip

import "testing"

func TestParsePart(t *testing.T) {
	for text, want := range map[string]string{
		"STM32G474RET6": "STM32G474RE cortex-m4f", "stm32f4xx": "STM32F4 cortex-m4f", "stm32f10x": "STM32F10 cortex-m3",
		"STM32F103xB": "STM32F103xB cortex-m3", "stm32wle5jc": "STM32WLE5JC cortex-m4", "STM32WBA52CGU6": "STM32WBA52CG cortex-m33",
		"nrf52840-QIAA": "nRF52840 cortex-m4f", "nRF5340": "nRF5340 cortex-m33", "NRF52811": "nRF52811 cortex-m4",
		"ATSAMD21G18A": "SAMD21G18A cortex-m0plus", "SAMD51": "SAMD51 cortex-m4f", "RA4M1": "R7FA4M1 cortex-m4f",
		"MK64FN1M0": "MK64FN1M0 cortex-m4f", "STM32F499": "", "nRF52841": "", "sample": "", "mkdir": "", "STM32": "",
	} {
		got := ""
		if part, ok := ParsePart(text); ok && part.Exists() {
			got = part.String() + " " + part.Core("")
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestSecondCore(t *testing.T) {
	for part, want := range map[Part]string{"STM32H745ZI": m4f, "STM32H757": m4f, "STM32H743": m7, "STM32H735": m7} {
		if got := part.Core(m4f); got != want {
			t.Errorf("an image for a Cortex-M4 runs on the %s of an %s, want %s", got, part, want)
		}
	}
}
