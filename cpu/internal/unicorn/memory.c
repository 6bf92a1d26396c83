/* Stores. Each one passes through here, which is how snapshots know the pages
 * to put back, the caches know of rewritten code, and idle loops are proven. */
#include "hooks.h"

#include <string.h>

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

HOT void store(struct engine *e, uint32_t address, uint32_t value, size_t size)
{
    uint32_t old = 0, now = 0, off = address - e->bank.base, last = off + (uint32_t)size - 1;
    uint8_t *data = e->bank.data + off, *dirty = e->bank.dirty;
    bool code = e->bank.code[off / 4] | e->bank.code[last / 4];
    memcpy(&old, data, size);
    memcpy(&now, &value, size);
    memcpy(data, &now, size);
    e->changed |= old ^ now;
    dirty[off >> PAGE_SHIFT] = dirty[last >> PAGE_SHIFT] = 3;
    if (!likely(!code) && old != now) {
        e->code_changed = true;
        e->limit = 0;
    }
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

/* Substitutes for a store that Unicorn was shown as a NOP. */
void on_substitute_store(uc_engine *uc, uint64_t pc, uint32_t size, void *data)
{
    struct substitute *sub = data;
    struct engine *e = sub->engine;
    if (sub->hooked && !reach_hook_site(e, pc))
        return;
    uint32_t *regs = e->live, address = sum_of(regs, sub->address) + sub->offset;
    if (!select_bank(e, address, sub->reg_count * sub->width))
        return;
    if (likely(sub->reg_count == 1))
        store_one(e, address, regs[sub->regs[0]], sub->width);
    else
        for (uint32_t i = 0; i < sub->reg_count; i++)
            store(e, address + 4 * i, regs[sub->regs[i]], 4);
    regs[sub->address.base] += sub->step;
}
