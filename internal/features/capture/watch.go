package capture

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

const watchSyntax = `(?is)^(.*?)(?:\+(\w+))?(?:/(\w+))?(?::(r|w|rw))?$`

// parseWatch reads VARIABLE[+OFFSET][/SIZE][:r|:w|:rw]. A variable is a symbol
// or an address; by default all of it is watched for writes.
func parseWatch(img *image.Image, spec string) (trace.Watch, error) {
	parts := regexp.MustCompile(watchSyntax).FindStringSubmatch(strings.TrimSpace(spec))
	name, mode := parts[1], strings.ToLower(parts[4])
	offset, errOffset := number(parts[2])
	size, errSize := number(parts[3])
	if name == "" || errOffset != nil || errSize != nil || parts[3] != "" && size == 0 {
		return trace.Watch{}, errors.New("write VARIABLE[+OFFSET][/SIZE][:r|:w|:rw], such as counter, state+8/4:rw or 0x20000100")
	}
	addr, err := number(name)
	if err != nil {
		sym, ok := img.Lookup(name)
		switch {
		case !ok:
			return trace.Watch{}, fmt.Errorf("the firmware has no such variable; %s", suggestVariable(img, name))
		case sym.Func:
			return trace.Watch{}, fmt.Errorf("that is a function; to see its calls use --measure %s", name)
		}
		if addr = uint64(sym.Addr); size == 0 && offset < uint64(sym.Size) {
			size = uint64(sym.Size) - offset
		}
	}
	if size == 0 {
		size = 4
	}
	if addr+offset+size > 1<<32 {
		return trace.Watch{}, errors.New("that reaches past the end of the address space; give a smaller address or size")
	}
	return trace.Watch{Addr: uint32(addr + offset), Size: uint32(size), Read: strings.Contains(mode, "r"), Write: mode != "r"}, nil
}

// number reads decimal or 0x hexadecimal, and "" as 0.
func number(text string) (uint64, error) {
	if digits, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		return strconv.ParseUint(digits, 16, 32)
	}
	return strconv.ParseUint("0"+text, 10, 32)
}

func suggestVariable(img *image.Image, name string) string {
	var variables []string
	for _, s := range img.Symbols() {
		if !s.Func && s.Size > 0 {
			variables = append(variables, s.Name)
		}
	}
	if near := textfile.Nearest(name, variables); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "name a global or static one, or give an address such as 0x20000100"
}
