package unicorn

// #include <capstone/capstone.h>
import "C"

import (
	"fmt"
	"strings"
	"sync"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// capstone is opened once; it is not safe for concurrent use.
var capstone struct {
	sync.Mutex
	handle C.csh
}

// Disassemble returns the text of one instruction, as it reads outside an IT block.
func Disassemble(addr, bits uint32, size uint8) string {
	if text := thumb.ListV8M(bits, size); text != "" {
		return text
	}
	code := []byte{byte(bits), byte(bits >> 8)}
	if size == 4 {
		code = []byte{byte(bits >> 16), byte(bits >> 24), code[0], code[1]}
	}
	capstone.Lock()
	defer capstone.Unlock()
	isIT := size == 2 && bits&0xFF00 == 0xBF00 && bits&0xF != 0
	if capstone.handle == 0 {
		var handle C.csh
		C.cs_open(C.CS_ARCH_ARM, C.CS_MODE_THUMB|C.CS_MODE_MCLASS|C.CS_MODE_V8, &handle)
		capstone.handle = handle
	}
	if isIT { // Capstone would apply it to whatever it is given next
		defer func() {
			handle := capstone.handle
			C.cs_close(&handle)
			capstone.handle = 0
		}()
	}
	var insn *C.cs_insn
	if C.cs_disasm(capstone.handle, (*C.uint8_t)(&code[0]), C.size_t(len(code)), C.uint64_t(addr), 1, &insn) == 0 {
		return fmt.Sprintf(".inst 0x%0*x", 2*int(size), bits)
	}
	defer C.cs_free(insn, 1)
	return strings.TrimSpace(C.GoString(&insn.mnemonic[0]) + " " + C.GoString(&insn.op_str[0]))
}
