package call

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
)

const (
	depth  = 2 // of a queue
	rounds = 8 // of each pair of calls; the median leaves cold caches out

	// The parts of the scratch memory, by offset.
	atName, atOut, atItem, atObject, atStore = 0, 8, 16, 16 + 256, 16 + 256 + 256
	// storeSize leaves room for the header that some kernels give each item.
	storeSize = depth * (256 + 16)
)

// MeasureKernel runs the firmware until its scheduler has started, and times the
// kernel's queue, semaphore and mutex with nobody waiting. The report has those
// operations, and missing says why any other could not be measured.
func MeasureKernel(ctx context.Context, options session.Options) (rep *report.Report, missing []string, err error) {
	options.Stdout, options.Stderr = nil, nil
	t, err := open(options)
	if err != nil {
		return nil, nil, err
	}
	defer t.Close()
	kernel := t.Report().RTOS
	objects, known := recipes[kernel]
	if !known {
		return nil, nil, fmt.Errorf("%s has no kernel that rtosemu knows by its symbols; `rtosemu call` times any function", t.Image().Name)
	}
	if err := t.enterTask(ctx); err != nil {
		return nil, nil, err
	}
	base, err := t.scratch(atStore + storeSize)
	if err != nil {
		return nil, nil, err
	}
	ready := t.Snapshot()
	var operations []report.Operation
	for i, object := range []string{"queue", "semaphore", "mutex"} {
		for _, size := range objects[i].sizes() {
			trial := trial{target: t, base: base, size: size, ready: ready}
			measured, why := trial.run(ctx, objects[i])
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			operations = append(operations, measured...)
			if why != "" && size > 4 && !strings.HasSuffix(why, notLinked) {
				object = fmt.Sprintf("queue, from %d bytes", size)
			}
			if why != "" && !slices.Contains(missing, object+": "+why) {
				missing = append(missing, object+": "+why)
			}
			if measured == nil {
				break
			}
		}
	}
	ready()
	slices.SortStableFunc(operations, func(a, b report.Operation) int { return cmp.Compare(order(a), order(b)) })
	return t.summarise(operations), missing, nil
}

func order(op report.Operation) int {
	return slices.Index([]string{"queue.send", "queue.receive", "semaphore.give", "semaphore.take", "mutex.lock", "mutex.unlock"}, op.Kind)
}

func (r recipe) sizes() []int {
	sizes := []int{min(r.largest, 4)}
	for size := 8; size <= r.largest; size *= 2 {
		sizes = append(sizes, size)
	}
	return sizes
}

// way is one way to take a step of a recipe.
type way struct {
	function image.Symbol
	args     []string
}

const notLinked = " is not linked"

// ways returns those that the image links, or else says which it lacks.
func ways(img *image.Image, step string) (linked []way, lacks string) {
	var names []string
	for text := range strings.SplitSeq(step, "|") {
		words := strings.Fields(text)
		names = append(names, words[0])
		if function, ok := exactly(img, words[0]); ok {
			linked = append(linked, way{function, words[1:]})
		}
	}
	if linked == nil {
		lacks = names[0] + notLinked
	}
	return linked, lacks
}

// trial is the use of one object, at one item size.
type trial struct {
	*target
	base   uint32 // of the scratch memory
	size   int
	ready  func() // restores the machine
	handle uint32
}

// run returns what it could measure, and why that is not all.
func (t *trial) run(ctx context.Context, r recipe) (measured []report.Operation, why string) {
	creates, lacksCreate := ways(t.Image(), r.create)
	firsts, lacksFirst := ways(t.Image(), r.first)
	seconds, lacksSecond := ways(t.Image(), r.second)
	why = cmp.Or(lacksCreate, lacksFirst)
	for _, create := range creates {
		for i, first := range firsts {
			var second *way
			if seconds != nil {
				second = &seconds[min(i, len(seconds)-1)]
			}
			if measured, why = t.attempt(ctx, create, first, second, r.largest > 4); why == "" {
				return measured, lacksSecond
			}
		}
	}
	return nil, why
}

// attempt makes the object and uses it. With no second call to undo the first,
// that is made only once.
func (t *trial) attempt(ctx context.Context, create, first way, second *way, copies bool) (measured []report.Operation, why string) {
	t.ready()
	item := bytes.Repeat([]byte("item"), t.size/4)
	memory := slices.Concat([]byte("scratch"), make([]byte, atStore+storeSize-len("scratch")))
	if err := t.system.WriteMemory(t.base, memory); err != nil {
		return nil, err.Error()
	}
	made, why := t.take(ctx, create)
	if t.handle = made.result; create.args[0] == "object" {
		t.handle = t.base + atObject
	}
	if why == "" && t.handle == 0 {
		why = create.function.Name + " failed: the kernel may be out of memory"
	}
	var firsts, seconds samples
	for round := 0; why == "" && round < rounds && (round == 0 || second != nil); round++ {
		_ = t.system.WriteMemory(t.base+atItem, item) // the whole was written above
		if why = t.time(ctx, first, &firsts); why != "" || second == nil {
			break
		}
		got := make([]byte, t.size)
		_ = t.system.WriteMemory(t.base+atItem, got)
		why = t.time(ctx, *second, &seconds)
		if _ = t.system.ReadMemory(t.base+atItem, got); why == "" && copies && !bytes.Equal(got, item) {
			why = second.function.Name + " did not give back the item"
		}
	}
	if why != "" {
		return nil, why
	}
	size := -1
	if copies {
		size = t.size
	}
	return append(firsts.operations(size), seconds.operations(size)...), ""
}

// time makes a call that must succeed at once.
func (t *trial) time(ctx context.Context, w way, into *samples) (why string) {
	done, why := t.take(ctx, w)
	if why == "" && !succeeded(done.measured) {
		why = fmt.Sprintf("%s failed, with the result %d", w.function.Name, int32(done.result))
	}
	*into = append(*into, done.measured)
	return why
}

func succeeded(call *analysis.Call) bool { return call != nil && call.Path == report.PathFast }

func (t *trial) take(ctx context.Context, w way) (done outcome, why string) {
	size := uint32(t.size)
	named := map[string]uint32{
		"object": t.base + atObject, "store": t.base + atStore, "item": t.base + atItem, "name": t.base + atName, "out": t.base + atOut,
		"handle": t.handle, "size": size, "words": size / 4, "depth": depth, "bytes": depth * (size + 16),
	}
	var args []uint32
	for _, word := range w.args {
		if n, err := strconv.ParseUint(word, 10, 32); err == nil {
			named[word] = uint32(n)
		}
		args = append(args, named[word])
	}
	done, err := t.invoke(ctx, w.function, args)
	if err == nil && !done.returned {
		err = &Stuck{w.function.Name + " did not return", done.stop}
	}
	if err != nil {
		return done, err.Error()
	}
	return done, ""
}
