/* Stores. Each one passes through here, which is how snapshots know the pages
 * to put back, the caches know of rewritten code, and idle loops are proven. */
#include "hooks.h"

#include <string.h>

enum { DIRTY = 3 }; /* as package bus marks a page */

struct bank *bank_of(struct engine *e, uint32_t address, uint32_t size)
{
    for (struct bank *bank = e->banks; bank < e->banks + e->bank_count; bank++)
        if (address - bank->base <= bank->size - size)
            return bank;
    return NULL;
}

/* A guard has shown that the address is plain RAM, so this finds it. */
HOT bool select_bank(struct engine *e, uint32_t address, uint32_t size)
{
    if (likely((uint64_t)(address - e->bank.base) + size <= e->bank.size))
        return true;
    struct bank *bank = bank_of(e, address, size);
    if (bank)
        e->bank = *bank;
    return bank != NULL;
}

HOT void note_store(struct engine *e, uint32_t off, uint32_t last, uint32_t changed, uint32_t changed_code)
{
    uint8_t *dirty = e->bank.dirty;
    e->changed |= changed;
    dirty[off >> PAGE_SHIFT] = dirty[last >> PAGE_SHIFT] = DIRTY;
    if (!likely(!changed_code)) {
        e->code_changed = true;
        e->limit = 0;
    }
}

HOT void store(struct engine *e, uint32_t address, uint32_t value, size_t size)
{
    uint32_t old = 0, now = 0, off = address - e->bank.base, last = off + (uint32_t)size - 1;
    uint8_t *data = e->bank.data + off;
    bool code = e->bank.code[off / 4] | e->bank.code[last / 4];
    memcpy(&old, data, size);
    memcpy(&now, &value, size);
    memcpy(data, &now, size);
    note_store(e, off, last, old ^ now, likely(!code) ? 0 : old ^ now);
}

HOT void store_one(struct engine *e, uint32_t address, uint32_t value, uint32_t size)
{
    if (likely(size == 4))
        store(e, address, value, 4);
    else if (size == 1)
        store(e, address, value, 1);
    else
        store(e, address, value, 2);
}

bool on_store(uc_engine *uc, uc_mem_type type, uint64_t address, int size, int64_t value, void *data)
{
    struct engine *e = data;
    /* Before it calls us, 2.1 writes back an IT state that it never clears. */
    uint32_t epsr = THUMB_BIT;
    uc_reg_write(uc, UC_ARM_REG_EPSR, &epsr);
    if (!select_bank(e, (uint32_t)address, size))
        return false;
    store_one(e, (uint32_t)address, (uint32_t)value, size == 8 ? 4 : size);
    if (size == 8)
        store(e, (uint32_t)address + 4, (uint32_t)(value >> 32), 4);
    return true;
}

/* The hooks below substitute for a store that Unicorn was shown as a NOP. */
HOT uint32_t address_of(const struct substitute *sub)
{
    return sum_of(sub->engine->live, sub->address) + sub->offset;
}

COLD void on_store_single(uc_engine *uc, uint64_t pc, uint32_t size, void *data)
{
    const struct substitute *sub = data;
    uint32_t *regs = sub->engine->live, address = address_of(sub), value = regs[sub->regs[0]];
    if (!select_bank(sub->engine, address, sub->width))
        return;
    regs[sub->address.base] += sub->step;
    store_one(sub->engine, address, value, sub->width);
}

/* The usual store: a word, with no writeback. */
static void on_store_word(uc_engine *uc, uint64_t pc, uint32_t size, void *data)
{
    const struct substitute *sub = data;
    struct engine *e = sub->engine;
    uint32_t off = address_of(sub) - e->bank.base, value = e->live[sub->regs[0]];
    if (!likely(off < e->bank.size && off % 4 == 0 && !e->bank.code[off / 4]))
        return on_store_single(uc, pc, size, data);
    uint32_t *word = (uint32_t *)(e->bank.data + off);
    e->changed |= *word ^ value;
    *word = value;
    e->bank.dirty[off >> PAGE_SHIFT] = DIRTY;
}

/* The address is aligned, or the core would have faulted. */
static void on_store_multiple(uc_engine *uc, uint64_t pc, uint32_t size, void *data)
{
    const struct substitute *sub = data;
    struct engine *e = sub->engine;
    uint32_t address = address_of(sub), count = sub->reg_count, *regs = e->live, changed = 0, changed_code = 0;
    if (!select_bank(e, address, 4 * count))
        return;
    uint32_t off = address - e->bank.base, *words = (uint32_t *)(e->bank.data + off);
    const uint8_t *code = e->bank.code + off / 4;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t value = regs[sub->regs[i]], difference = words[i] ^ value;
        words[i] = value;
        changed |= difference;
        changed_code |= difference * code[i];
    }
    regs[sub->address.base] += sub->step;
    note_store(e, off, off + 4 * count - 1, changed, changed_code);
}

/* A store that is a hook site as well happens only if the run goes on. */
static void on_site_and_store(uc_engine *uc, uint64_t pc, uint32_t size, void *data)
{
    const struct substitute *sub = data;
    if (reach_hook_site(sub->engine, pc))
        sub->store(uc, pc, size, data);
}

uc_cb_hookcode_t store_hook(struct substitute *sub)
{
    sub->store = sub->reg_count > 1 ? on_store_multiple : sub->width == 4 && !sub->step ? on_store_word : on_store_single;
    return sub->hooked ? on_site_and_store : sub->store;
}
