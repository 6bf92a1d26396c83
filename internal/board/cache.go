package board

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// cacheEntry describes the caches in front of the flash. A key that is left out
// keeps the value of the board that the file extends.
type cacheEntry struct {
	Lines     *int   `toml:"lines"`
	Ways      *int   `toml:"ways"`
	Line      *int   `toml:"line_bytes"`
	Replace   string `toml:"replace"`
	DataLines *int   `toml:"data_lines"`
	Unified   *bool  `toml:"unified"`
	MissWait  *int   `toml:"miss_cycles"`
	JumpWait  *int   `toml:"jump_cycles"`
	On        *bool  `toml:"on"`
}

// maxWays bounds a set, which each miss searches.
const maxWays = 64

// accelerator reads the keys of a memory that say what stands in front of it.
func (r *reader) accelerator(mem *Memory, spec memoryEntry, at entry) {
	const onlyFlash = `only the memory named "flash" has this key; rename the memory or remove the key`
	flag := func(key string, into, value *bool) {
		r.check(value == nil || mem.Name == flashName, at(key), onlyFlash)
		override(into, value)
	}
	flag("separate_ports", &mem.Accelerator.SeparatePorts, spec.SeparatePorts)
	flag("shared_buffer", &mem.Accelerator.SharedBuffer, spec.SharedBuffer)
	flag("block_prefetch", &mem.Accelerator.BlockPrefetch, spec.BlockPrefetch)
	if spec.Cache != nil && r.check(mem.Name == flashName, at("cache"), onlyFlash) {
		r.cache(mem, spec.Cache, func(key ...any) textfile.Place { return at(append([]any{"cache"}, key...)...) })
	}
}

func (r *reader) cache(mem *Memory, spec *cacheEntry, at entry) {
	accelerator := &mem.Accelerator
	code, dataLines := &accelerator.Code, accelerator.Data.Lines
	if override(&code.Lines, spec.Lines); spec.Lines != nil && code.Lines == 0 {
		accelerator.Code, accelerator.Data = bus.Cache{}, bus.Cache{}
		return
	}
	code.Ways, code.Line = cmp.Or(code.Ways, code.Lines), cmp.Or(code.Line, int(mem.Line))
	override(&code.Ways, spec.Ways)
	override(&code.Line, spec.Line)
	override(&dataLines, spec.DataLines)
	override(&accelerator.Unified, spec.Unified)
	override(&mem.CachesOn, spec.On)
	if policy := strings.ToLower(strings.TrimSpace(spec.Replace)); policy != "" {
		r.check(policy == "lru" || policy == "random", at("replace"), `use "lru" or "random"`)
		code.Random = policy == "random"
	}
	r.cycles(&accelerator.MissWait, spec.MissWait, at("miss_cycles"))
	r.cycles(&accelerator.JumpWait, spec.JumpWait, at("jump_cycles"))
	r.check(code.Lines >= 1 && code.Lines <= bus.MaxCacheLines, at("lines"), "use 1 to %d, or 0 for no cache", bus.MaxCacheLines)
	if r.check(code.Ways >= 1 && code.Ways <= maxWays, at("ways"), "use 1 to %d", maxWays) {
		sets := code.Lines / code.Ways
		r.check(code.Lines%code.Ways == 0 && sets&(sets-1) == 0, at("ways"), "%d lines in %d ways do not make a power of two of sets; change one", code.Lines, code.Ways)
	}
	r.check(slices.Contains([]int{4, 8, 16, 32, 64}, code.Line), at("line_bytes"), "use 4, 8, 16, 32 or 64")
	r.check(dataLines >= 0 && dataLines <= maxWays, at("data_lines"), "use 0 to %d", maxWays)
	r.check(dataLines == 0 || !accelerator.Unified, at("data_lines"), "a unified cache holds the data itself; set this to 0")
	accelerator.Data = bus.Cache{Lines: dataLines, Ways: dataLines, Line: code.Line}
}

func (r *reader) cycles(into *uint8, value *int, at textfile.Place) {
	if value != nil && r.check(*value >= 0 && *value <= maxWait, at, "%d is out of range; use 0 to %d", *value, maxWait) {
		*into = uint8(*value)
	}
}

func (a *Attached) setCaches(code, data bool) {
	paths := a.chip.paths
	paths.CodeCache, paths.DataCache = code, data
	a.setPaths(paths)
}

func (a *Attached) emptyCaches(code, data bool) {
	if a.host.EmptyCaches != nil && (code || data) {
		a.host.EmptyCaches(code, data)
	}
}
