package thumb

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// listed is an encoding and what GNU objdump makes of it.
type listed struct {
	addr               uint32
	hw1, hw2           uint16
	mnemonic, operands string
	doubtful           bool // undefined or unpredictable
}

func (l listed) String() string {
	return fmt.Sprintf("%04x %04x %s %s", l.hw1, l.hw2, l.mnemonic, l.operands)
}

// encodings has every 16-bit one but IT, which would colour those after it,
// and seeded wide ones whose fields are often all zeros or all ones.
func encodings() (code []byte) {
	for hw := range uint16(0xE800) {
		if hw>>8 != 0xBF || hw&15 == 0 {
			code = binary.LittleEndian.AppendUint16(code, hw)
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 60000 {
		encoding := random.Uint32()&0x1FFFFFFF | 0xE0000000
		for _, low := range []int{0, 4, 8, 12, 16} {
			switch random.IntN(6) {
			case 0:
				encoding &^= 15 << low
			case 1:
				encoding |= 15 << low
			}
		}
		switch random.IntN(8) {
		case 0, 1:
			encoding = encoding&0x03FFF1FF | 0xEC000A00 // floating point
		case 2:
			encoding = encoding&0x01FFFFFF | 0xFA000000 // registers and multiplies
		case 3:
			encoding = encoding&0x003F0F30 | 0xFA80F080 | encoding>>16&15 // REV and its kin name Rm twice
		case 4:
			encoding = encoding&0x001FF07F | 0xE8C00F80 // acquire and release
		}
		if Wide(uint16(encoding >> 16)) {
			code = binary.LittleEndian.AppendUint32(code, bits.RotateLeft32(encoding, 16))
		}
	}
	return code
}

func disassemble(t *testing.T, code []byte) (all []listed) {
	path := filepath.Join(t.TempDir(), "code")
	if err := os.WriteFile(path, code, 0o644); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command("arm-none-eabi-objdump", "-Dz", "-bbinary", "-marmv8-m.main", "-Mforce-thumb,reg-names-std", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(out)) {
		f := append(strings.Split(strings.TrimSpace(line), "\t"), "", "")
		addr, err := strconv.ParseUint(strings.TrimSuffix(f[0], ":"), 16, 32)
		if err != nil {
			continue
		}
		l := listed{addr: uint32(addr), hw1: binary.LittleEndian.Uint16(code[addr:]), mnemonic: f[2], operands: f[3]}
		if Wide(l.hw1) {
			l.hw2 = binary.LittleEndian.Uint16(code[addr+2:])
		}
		l.doubtful = l.mnemonic == "" || strings.Contains(line, "<") || strings.Contains(line, "??")
		all = append(all, l)
	}
	if len(all) < 100000 {
		t.Fatalf("objdump listed only %d instructions", len(all))
	}
	return all
}

var mnemonics = map[Op]string{
	MoveImm: `(mov|mvn|add|sub)[sw]?`, MoveTop: `movt`, AddImm: `(add|sub|mov)[sw]?|nop`,
	Mul: `muls?`, MulAdd: `ml[as]`, MulLong: `[su]mull`, MulAddLong: `[su]mlal`, Divide: `[su]div`,
	Load: `ldr(s?[bh])?t?|lda[bh]?`, Store: `str[bh]?t?|stl[bh]?`, LoadDual: `ldrd`, StoreDual: `strd`,
	LoadMultiple: `ldm(ia|db)|pop`, StoreMultiple: `stm(ia|db)|push`, LoadExclusive: `ld[ra]ex[bh]?`, StoreExclusive: `st[rl]ex[bh]?`,
	ClearExclusive: `clrex`, Branch: `b(eq|ne|c[sc]|mi|pl|v[sc]|hi|l[ste]|g[et])?|mov`, BranchLink: `bl`, BranchZero: `cbn?z`,
	BranchReg: `bx(ns)?`, BranchLinkReg: `blx(ns)?`, MovePC: `mov`, AddPC: `add`, TableBranch: `tb[bh]`,
	Nop: `nop|yield|sevl|dbg|pl[di]w?|ldrs?h|csdb|esb`, WFI: `wfi`, WFE: `wfe`, SEV: `sev`, DataBarrier: `d[ms]b|p?ssbb|dfb`, ISB: `isb`,
	TestTarget: `tta?t?`, LazyFloat: `vlstm|vlldm`, MRS: `mrs`, MSR: `msr`, CPS: `cpsi[de]`, SVC: `svc`, BKPT: `bkpt`,
	FloatMulAdd: `v(n?ml|fn?m)[as]`, FloatDivide: `vdiv|vsqrt`, FloatLoad: `vldr|vldm..|vpop|fldm..x`, FloatStore: `vstr|vstm..|vpush|fstm..x`,
	Float: `v(mov|mrs|msr|add|sub|n?mul|abs|neg|cmpe?|cvt[rbtanpm]?|rint[rzxanpm]|sel..|m(ax|in)nm)`,
}

var (
	coreName  = regexp.MustCompile(`\b(r\d+|sp|lr)\b`)
	floatName = regexp.MustCompile(`\b([sd])(\d+)(?:-[sd](\d+)|\[(\d)\])?`)
	offset    = regexp.MustCompile(`\[(\w+)(?:, #(-?\d+))?\](!|, #(-?\d+))?`)
	constant  = regexp.MustCompile(`#(\d+)$`)
)

func number(s string) uint32 {
	n, _ := strconv.ParseInt(s, 0, 64)
	return uint32(n)
}

func coreRegs(operands string) (regs uint16) {
	for _, name := range coreName.FindAllString(operands, -1) {
		regs |= 1 << number(strings.NewReplacer("sp", "13", "lr", "14", "r", "").Replace(name))
	}
	return regs
}

func floatRegs(operands string) (regs uint32) {
	for _, m := range floatName.FindAllStringSubmatch(operands, -1) {
		first, last := number(m[2]), max(number(m[2]), number(m[3]))
		if m[4] != "" {
			first, last = 2*first+number(m[4]), 2*first+number(m[4])
		} else if m[1] == "d" {
			first, last = 2*first, 2*last+1
		}
		regs |= uint32(1<<(uint64(last)+1) - uint64(1)<<first)
	}
	return regs
}

// disagreement names the first field that contradicts objdump's text.
func disagreement(in *Inst, listing listed, name string) string {
	named := coreRegs(listing.operands)
	switch name {
	case "push", "pop", "vpush", "vpop":
		named |= mask(SP)
	case "bl", "blx", "blxns":
		named |= mask(LR)
	case "nop":
		return ""
	}
	first, _, _ := strings.Cut(listing.operands, ",")
	computes := in.Op >= ALU && in.Op <= Load && !strings.Contains("cmp cmn tst teq", name)
	known := constant.FindStringSubmatch(listing.operands)
	switch {
	case named != (in.Reads|in.Writes)&^mask(PC):
		return "registers"
	case floatRegs(listing.operands) != in.FloatReads|in.FloatWrites:
		return "FP registers"
	case computes && in.Writes&^mask(PC)&^mask(in.Rd2)&^pick(in.Writeback, mask(in.Rn), 0)|coreRegs(first) != coreRegs(first),
		computes && in.Writes&coreRegs(first) != coreRegs(first):
		return "destination"
	case in.Target != 0 && name != "mov" && !strings.HasSuffix(listing.operands, fmt.Sprintf("0x%x", in.Target)):
		return "target"
	case known != nil && (in.Op == MoveImm || in.Op == AddImm || in.Op == MoveTop) && !strings.Contains(listing.operands, "pc"):
		if v := number(known[1]); in.Imm != pick(name[:3] == "mvn", ^v, pick(name[:3] == "sub", -v, v)) {
			return "constant"
		}
	case in.Count > 0:
		return accessDisagreement(in, listing, name)
	}
	return ""
}

func accessDisagreement(in *Inst, listing listed, name string) string {
	if in.List != 0 {
		_, list, _ := strings.Cut(listing.operands, "{")
		size, down := 4*uint32(bits.OnesCount16(in.List)), name == "push" || strings.HasSuffix(name, "db")
		writeback := name[0] == 'p' || strings.Contains(listing.operands, "!")
		if coreRegs(list) != in.List&^mask(PC) || in.Writeback != writeback || in.Imm != pick(down, -size, 0) ||
			writeback && in.Step != pick(down, -size, size) {
			return "list"
		}
		return ""
	}
	suffix := strings.TrimSuffix(name, "t")
	if in.Width != pick[uint8](in.IsFloat(), 4, map[byte]uint8{'b': 1, 'h': 2, 'r': 4, 'd': 4, 'x': 4, 'a': 4, 'l': 4}[suffix[len(suffix)-1]]) ||
		in.Unprivileged != (suffix != name && in.Rn != NoReg) || in.Signed != strings.HasPrefix(name, "ldrs") {
		return "width"
	}
	m := offset.FindStringSubmatch(listing.operands)
	if m == nil {
		return ""
	}
	literal := pick(m[1] == "pc", (listing.addr+4)&^3, 0)
	// objdump leaves out a write-back of zero.
	if in.Imm != literal+number(m[2]) || m[3] != "" && (!in.Writeback || in.Step != number(m[2])+number(m[4])) || m[3] == "" && in.Step != 0 {
		return "address"
	}
	return ""
}

func TestAgainstBinutils(t *testing.T) {
	all := disassemble(t, encodings())
	t.Run("fields", func(t *testing.T) { checkFields(t, all, V7EMDP) })
	t.Run("fields of ARMv8-M", func(t *testing.T) { checkFields(t, all, V8M) })
	for set, target := range []string{".cpu cortex-m0", ".cpu cortex-m3", ".cpu cortex-m4", ".cpu cortex-m4; .fpu fpv4-sp-d16",
		".cpu cortex-m7; .fpu fpv5-d16", ".cpu cortex-m33; .fpu fpv5-sp-d16"} {
		t.Run(target, func(t *testing.T) { checkSet(t, all, Set(set), target) })
	}
}

func checkFields(t *testing.T, all []listed, set Set) {
	patterns, failures := map[Op]*regexp.Regexp{}, map[string]bool{}
	for op, pattern := range mnemonics {
		patterns[op] = regexp.MustCompile("^(" + pattern + ")$")
	}
	for _, listing := range all {
		in := Decode(set, listing.addr, listing.hw1, listing.hw2)
		name, _, _ := strings.Cut(listing.mnemonic, ".")
		var wrong string
		switch {
		case in.Op == Undefined || in.Op == NoCoprocessor:
		case listing.mnemonic == "":
			wrong = "existence"
		case in.Op != ALU && !patterns[in.Op].MatchString(name):
			wrong = "class"
		case in.Op != Nop && in.Op != MRS && in.Op != MSR:
			wrong = disagreement(&in, listing, name)
		}
		if wrong != "" && !failures[name+wrong] {
			failures[name+wrong] = true
			t.Errorf("%v: wrong %s in %+v", listing, wrong, in)
		}
	}
}

// checkSet gives objdump's text back to the assembler, for one core. What that
// core "does not support" must not decode, and what assembles cleanly must.
func checkSet(t *testing.T, all []listed, set Set, target string) {
	var tried []listed
	source := ".syntax unified; .thumb; " + target + "\n"
	lines := []string{source}
	for i, l := range all {
		// Branches and PC-relative forms would need labels.
		if i%3 == 0 && !l.doubtful && !strings.Contains(l.operands, "0x") && !strings.Contains(l.operands, "pc") {
			tried, lines = append(tried, l), append(lines, l.mnemonic+" "+l.operands+"\n")
		}
	}
	cmd := exec.Command("arm-none-eabi-as", "-o", filepath.Join(t.TempDir(), "o"))
	cmd.Stdin = strings.NewReader(strings.Join(lines, ""))
	out, _ := cmd.CombinedOutput()
	complaints := map[int]string{}
	for line := range strings.Lines(string(out)) {
		if f := strings.SplitN(line, ":", 3); len(f) == 3 {
			complaints[int(number(f[1]))-2] = f[2]
		}
	}
	if len(complaints) == 0 {
		t.Fatalf("the assembler refused nothing: %s", out)
	}
	accepted, defined, failures := map[string]listed{}, map[string]bool{}, map[string]bool{}
	for _, l := range all {
		if op := Decode(set, l.addr, l.hw1, l.hw2).Op; op != Undefined && op != NoCoprocessor {
			defined[fmt.Sprint(l.mnemonic, Wide(l.hw1))] = true
		}
	}
	for i, listing := range tried {
		name := fmt.Sprint(listing.mnemonic, Wide(listing.hw1))
		op := Decode(set, listing.addr, listing.hw1, listing.hw2).Op
		ours := op != Undefined && op != NoCoprocessor
		if complaints[i] == "" {
			accepted[name] = listing
		}
		// The assembler wrongly denies FPv4-SP its move to half a D register.
		if ours && op != Nop && op != MRS && op != MSR && listing.mnemonic != "vmov.32" && strings.Contains(complaints[i], "does not support") && !failures[name] {
			failures[name] = true
			t.Errorf("%v decodes, but%s", listing, complaints[i])
		}
	}
	// UDF is meant to be undefined, no core has a coprocessor, and the assembler
	// lets through some of other profiles. Legal system moves are too rare in the sample.
	absent := regexp.MustCompile(`^(udf|cdp|mcr|mrc|mrrc|ldc|stc|setend|v(max|min)nm|v?mrs|vmsr)|\.f64`)
	if set >= V7EMDP { // and so are legal compares of doubles
		absent = regexp.MustCompile(`^(udf|cdp|mcr|mrc|mrrc|ldc|stc|setend|v?mrs|vmsr|v(ld|st)[1-4]|vcmpe?\.f64)` + pick(set == V8M, `|\.f64`, ""))
	}
	for name, l := range accepted {
		// An ARMv6-M assembler quietly picks a narrow encoding.
		if !defined[name] && !absent.MatchString(name) && (set != V6M || !Wide(l.hw1)) {
			t.Errorf("%v assembles, but no %s decodes", l, l.mnemonic)
		}
	}
}
