package analysis

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// alterations says what the compiler may have done to a function of the kernel.
// GCC names its specialised copies; Clang changes a function in place once
// link-time optimisation has made it local.
func alterations(img *image.Image, s image.Symbol) (arguments, result bool) {
	inPlace := s.Local() && strings.Contains(strings.ToLower(img.Compiler), "clang")
	result = inPlace || strings.Contains(s.Name, ".isra")
	return result || strings.Contains(s.Name, ".constprop") || strings.Contains(s.Name, ".specialized"), result
}

// maxItemSize and maxCount tell an object from what a bad handle, or a wrong layout, gives.
const (
	maxItemSize = 1 << 24
	maxCount    = 1 << 24
)

// vetObject clears a call's object unless it can be believed, and reports whether it can.
func (a *Analyzer) vetObject(point *tracepoint, args *rtos.Args) bool {
	class := point.op.Class
	if class == nil {
		return true
	}
	role := point.variants[args.Variant].role
	ofTask := role == notifies || role == manages
	believed := args.ItemSize <= maxItemSize
	if a.spec.Assumed && !ofTask && class.Limit.Exists() && class.Count.Exists() {
		believed = believed && args.Count <= args.Limit && args.Count < maxCount && args.Limit != 0
	}
	if point.altered {
		believed = believed && (args.Tagged || ofTask && a.byHandle[args.Object] != nil || !ofTask && a.byAddr[args.Object] != nil)
	}
	if args.Object == 0 || !believed {
		believed = args.Object == 0 && !point.altered // a null handle is the caller's doing
		args.Object, args.ItemSize = 0, -1
	}
	return believed
}

// outcome returns how a kernel call ended, given the event of its return.
func (a *Analyzer) outcome(ctx *context, call *frame, values *[trace.MaxReads]uint32) rtos.Result {
	point := call.point
	switch op := point.op; {
	case !op.CanFail():
		return rtos.OK
	case op.ErrorSize == 0 && !point.dropsResult:
		return op.Result(values[0])
	case op.ErrorSize != 0 && call.errorAt != 0:
		if word, ok := trace.Stored(values, call.sp, call.errorAt); ok {
			return op.Result(word >> (call.errorAt & 3 * 8) & uint32(1<<(8*uint64(op.ErrorSize))-1))
		}
	}
	return deduce(ctx, call, a.spec.HandOff)
}

// deduce tells from what happened to its object how a call ended.
func deduce(ctx *context, call *frame, handOff bool) rtos.Result {
	obj, role, waited := call.object, call.callKind.role, ctx.blocks != call.blocks
	switch {
	case obj == nil || role != puts && role != takes:
		return rtos.Unknown
	case call.applied, call.served && handOff:
		return rtos.OK
	case obj.Kind == "mutex" && call.op.Class.Owner.Exists() && role == puts:
		return okOrUnknown(call.owner == ctx.Handle)
	case obj.Kind == "mutex" && call.op.Class.Owner.Exists() && call.owner == ctx.Handle && ctx.Handle != 0:
		return rtos.Unknown // it may be recursive
	case waited && handOff:
		return rtos.Failed
	case obj.Kind == "mutex" && !call.op.Class.Count.Exists():
		return okOrUnknown(call.owner == 0 && call.uses == obj.uses)
	case !call.op.Class.Count.Exists(), call.overwrites && obj.Kind == "queue" && obj.limit == 1 && !call.possible():
		return rtos.Unknown
	case !call.possible():
		return rtos.Failed
	}
	// It may have given up just before an interrupt changed the count.
	return okOrUnknown(!call.hindered || call.served)
}

func okOrUnknown(ok bool) rtos.Result {
	if ok {
		return rtos.OK
	}
	return rtos.Unknown
}

// doubt notes that some calls of a function could not be told in full.
func (a *Analyzer) doubt(name string) {
	if !slices.Contains(a.doubted, name) {
		a.doubted = append(slices.Clip(a.doubted), name) // snapshots share the array
	}
}

// doubtNotes says what the build has hidden.
func (a *Analyzer) doubtNotes() []string {
	var notes []string
	switch {
	case a.spec.Misfit:
		notes = append(notes, "without debug data "+a.spec.Name+"'s default layout was assumed, and this build has another; "+
			"priorities, waits, stacks' sizes, queues and locks are left out, and its calls are listed as functions: build with -g")
	case a.doubted != nil:
		cause := "the compiler dropped arguments or results (-fno-ipa-sra -fno-ipa-cp keep them)"
		if !a.optimized && a.spec.Assumed {
			cause = "the default layout does not fit (build with -g)"
		} else if !a.optimized {
			cause = "they could not be read"
		}
		notes = append(notes, "the object or the result of some calls is unknown, as "+cause+
			"; they are missing from the tables of queues and locks, and may be listed as functions: "+
			strings.Join(slices.Sorted(slices.Values(a.doubted)), ", "))
	}
	if a.optimized && !a.spec.LinkTime && !a.cfg.Image.HasDebugInfo() {
		notes = append(notes, "link-time optimisation may have inlined calls of the kernel, which are then not counted; build with -g to learn which")
	}
	return notes
}
