package replay

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/trace"
)

// maxMarksAtOnce is how many marks on one address the engine can capture for.
const maxMarksAtOnce = (unicorn.MaxReads - 3) / trace.MaxReads

// eventTemplate turns one record of the engine's log into events.
type eventTemplate struct {
	id     uint32
	cycles uint64 // from the start of its code to when the record is made
	events []pendingEvent
	reads  []trace.Read
	// readInGo says that the reads are too many for the engine, which stops for Go to make them.
	readInGo bool
}

// pendingEvent is an event, dated from the start of its code, and which reads fill it in.
type pendingEvent struct {
	event   trace.Event
	sp, lr  int16 // -1 for none
	values  []int16
	sync    bool
	dormant bool // a Return to where no call is yet known to return
	sites   int  // how many return sites were known when that was last so
}

// readIndex returns the index of a read, which it adds if it is new.
func (t *eventTemplate) readIndex(read trace.Read) int16 {
	i := slices.IndexFunc(t.reads, func(have trace.Read) bool { return have.Reg == read.Reg && slices.Equal(have.Offsets, read.Offsets) })
	if i < 0 {
		i, t.reads = len(t.reads), append(t.reads, read)
	}
	return int16(i)
}

// add appends an event that captures what mark asks for, if that is not nil.
func (t *eventTemplate) add(event trace.Event, mark *trace.Mark) {
	pending := pendingEvent{event: event, sp: -1, lr: -1, dormant: event.Kind == trace.Return}
	if mark != nil && (event.Kind != trace.Label || len(mark.Reads) != 0) {
		pending.sp, pending.sync = t.readIndex(trace.Read{Reg: uint8(sp)}), mark.Sync
		if event.Kind != trace.Return {
			pending.lr = t.readIndex(trace.Read{Reg: uint8(lr)})
		}
		for _, read := range mark.Reads {
			pending.values = append(pending.values, t.readIndex(read))
		}
	}
	t.events = append(t.events, pending)
}

// register gives a template its id, or returns nil for an empty one.
func (r *Replayer) register(template *eventTemplate) *eventTemplate {
	if len(template.events) == 0 {
		return nil
	}
	template.id, template.readInGo = uint32(len(r.templates)), len(template.reads) > unicorn.MaxReads
	r.templates = append(r.templates, template)
	return template
}

// labelTemplate returns the template for labels that capture values, which the
// engine logs before their instruction runs.
func (r *Replayer) labelTemplate(in *codecache.Inst) *eventTemplate {
	template := &eventTemplate{}
	if r.labelsCapture(in) {
		for _, id := range in.Marks.Labels {
			template.add(trace.Event{Kind: trace.Label, Num: id, PC: in.Addr}, &r.probes.Marks[id])
		}
	}
	return r.register(template)
}

func (t *eventTemplate) logRecord() *unicorn.LogRecord {
	switch {
	case t == nil:
		return nil
	case t.readInGo:
		return &unicorn.LogRecord{ID: t.id}
	}
	return &unicorn.LogRecord{ID: t.id, Reads: t.reads}
}

func (t *eventTemplate) onlyReturn() bool {
	return len(t.events) == 1 && t.events[0].event.Kind == trace.Return
}

// emitLog emits the events of the engine's log.
func (r *Replayer) emitLog(log []uint32) {
	const header = 3
	for len(log) > 0 {
		template, end := r.templates[log[0]], uint64(log[1])|uint64(log[2])<<32
		if log = log[header:]; template.readInGo {
			r.captureAndEmit(template, end)
		} else {
			r.emit(template, end, log)
			log = log[len(template.reads):]
		}
	}
}

// captureAndEmit emits the events of code that has just ended, reading the values itself.
func (r *Replayer) captureAndEmit(template *eventTemplate, end uint64) {
	var values []uint32
	for _, read := range template.reads {
		values = append(values, r.probes.Capture(read, r.regs[:]))
	}
	r.emit(template, end, values)
}

// emit fills in a template with the values of its reads.
func (r *Replayer) emit(template *eventTemplate, end uint64, values []uint32) {
	stream := r.events
	if !stream.Active() {
		return
	}
	start, next := end-template.cycles, r.clock.Next()
	for i := range template.events {
		pending := &template.events[i]
		if pending.dormant {
			if sites := r.probes.ReturnSites(); sites != pending.sites {
				pending.dormant, pending.sites = !r.probes.IsReturnSite(pending.event.PC), sites
			}
			if pending.dormant {
				continue
			}
		}
		if at := start + pending.event.Cycle; at >= next {
			// The last instruction ran past a deadline, whose events come before its end.
			r.clock.AdvanceTo(at)
			stream.Release(at)
		}
		event := stream.Append(&pending.event, start)
		if pending.sp >= 0 {
			event.SP = values[pending.sp]
			if pending.lr >= 0 {
				event.LR = values[pending.lr]
			}
			for j, from := range pending.values {
				event.V[j] = values[from]
			}
		}
		if pending.sync {
			stream.Deliver()
		} else {
			stream.DeliverIfFull()
		}
	}
}
