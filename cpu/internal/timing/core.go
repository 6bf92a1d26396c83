package timing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// Version changes whenever a release changes any cycle count.
const Version = "2"

// Core is a processor whose timing is modelled.
type Core struct {
	Name string
	Set  thumb.Set
	// Evidence is what stands behind the timing: "silicon" if it was checked
	// against measurements of real chips, "manual" if only Arm's manual does.
	Evidence string

	family family
}

// V6M reports whether the core has only ARMv6-M.
func (c Core) V6M() bool { return c.Set == thumb.V6M }

// FPU reports whether the core has a floating-point unit.
func (c Core) FPU() bool { return c.Set >= thumb.V7EMFP }

// V8M reports whether the core has ARMv8-M Mainline.
func (c Core) V8M() bool { return c.Set == thumb.V8M }

// M7 reports whether the core is a Cortex-M7, with its caches and double precision.
func (c Core) M7() bool { return c.family == m7 }

type family uint8

const (
	m3 family = iota
	m4
	m0
	m0plus
	m7
	m33
)

var cores = []Core{
	{"cortex-m0", thumb.V6M, "manual", m0},
	{"cortex-m0plus", thumb.V6M, "manual", m0plus},
	{"cortex-m3", thumb.V7M, "silicon", m3},
	{"cortex-m4", thumb.V7EM, "silicon", m4},
	{"cortex-m4f", thumb.V7EMFP, "silicon, FPU from the manual", m4},
	{"cortex-m7", thumb.V7EMDP, "manual", m7},
	{"cortex-m33", thumb.V8M, "manual", m33},
}

var unmodelled = []string{"m1", "m23", "m35p", "m52", "m55", "m85"}

// Names lists the cores that Lookup knows.
func Names() []string {
	names := make([]string, len(cores))
	for i, c := range cores {
		names[i] = c.Name
	}
	return names
}

// Lookup finds a core by a name such as "cortex-m3", "M4F" or "m0+".
func Lookup(name string) (Core, error) {
	short := strings.NewReplacer("cortex", "", "-", "", "_", "", " ", "", "+", "plus").Replace(strings.ToLower(name))
	for _, c := range cores {
		if c.Name == "cortex-"+short || c.Set > thumb.V7EMFP && c.Name+"f" == "cortex-"+short {
			return c, nil
		}
	}
	known := strings.Join(Names(), ", ")
	if slices.Contains(unmodelled, short) {
		return Core{}, fmt.Errorf("the timing of cortex-%s is not modelled; build for one of %s", short, known)
	}
	return Core{}, fmt.Errorf("unknown core %q; choose one of %s", name, known)
}
