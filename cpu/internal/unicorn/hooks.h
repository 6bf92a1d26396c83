/* What the C files share and Go does not see. */
#ifndef RTOSEMU_HOOKS_H
#define RTOSEMU_HOOKS_H

#include "engine.h"

#define likely(x) __builtin_expect(!!(x), 1)
#define HOT static inline __attribute__((always_inline))
#define COLD static __attribute__((noinline))

HOT uint32_t sum_of(const uint32_t *regs, struct sum sum)
{
    return regs[sum.base] + regs[sum.index] * sum.scale;
}

#pragma GCC visibility push(hidden)

/* unicorn.c */
void read_regs(struct engine *e, uint32_t *into, uint32_t mask);

/* replay.c */
void on_block(uc_engine *uc, uint64_t address, uint32_t size, void *data);
void on_hook_site(uc_engine *uc, uint64_t address, uint32_t size, void *data);
void on_passed(uc_engine *uc, uint64_t address, uint32_t size, void *data);
void on_instruction(uc_engine *uc, uint64_t address, uint32_t size, void *data);
void on_substitute_load(uc_engine *uc, uint64_t address, uint32_t size, void *data);
bool reach_hook_site(struct engine *e, uint64_t address);

/* memory.c */
bool on_store(uc_engine *uc, uc_mem_type type, uint64_t address, int size, int64_t value, void *data);
uc_cb_hookcode_t store_hook(struct substitute *sub);
struct bank *bank_of(struct engine *e, uint32_t address, uint32_t size);

/* translate.c */
bool on_fetch(uc_engine *uc, uc_mem_type type, uint64_t address, int size, int64_t value, void *data);
void end_translation(struct engine *e);

/* cache.c */
bool cache_search(struct engine *e, struct cache *cache, uint32_t tag, bool fill, struct way **where);
uint32_t cache_describe(struct engine *e, uint32_t *into);

/* spin.c */
void spin_check(struct engine *e, struct edge *edge);
void spin_back_off(struct engine *e);

#pragma GCC visibility pop

#define THUMB_BIT (1u << 24)
#define HOOKED 0, SLOTS_BASE - 1

#endif
