/* Steers Unicorn's translator (2.0.1, 2.1.4). No memory is executable, so each of its
 * fetches comes to on_fetch first. That allows two tricks:
 *
 * Points. A code hook is a direct call only while it is the only one, and it
 * is compiled in for good. So one is alive just while an instruction that Go
 * wants to see is being translated.
 *
 * Stand-ins. Stores and mask changes are slow in Unicorn, so while it fetches
 * one, a NOP is in its place; an errand or the graph has its effect. */
#include "_cgo_export.h"
#include "hooks.h"

#include <string.h>

static void drop_hook(struct engine *e, uc_hook *hook)
{
    if (*hook) {
        uc_hook_del(e->uc, *hook);
        e->dead_hooks++; /* Unicorn walks past these until the run ends */
        *hook = 0;
    }
}

static void uncover(struct engine *e)
{
    if (e->covered)
        memcpy(e->covered, e->original, e->covered_size);
    e->covered = NULL;
}

static void cover(struct engine *e, const struct place *p)
{
    static const uint8_t narrow[] = {0x00, 0xBF}, wide[] = {0xAF, 0xF3, 0x00, 0x80};
    struct bank *b = bank_of(e, p->address, p->nop_size);
    e->covered = b->data + (p->address - b->base);
    e->covered_size = p->nop_size;
    memcpy(e->original, e->covered, p->nop_size);
    memcpy(e->covered, p->nop_size == 2 ? narrow : wide, p->nop_size);
}

static void begin_place(struct engine *e, const struct place *p)
{
    if (p->nop_size)
        cover(e, p);
    if (p->errand) {
        uc_cb_hookcode_t run = p->errand->width ? on_store_errand : on_give_errand;
        uc_hook_add(e->uc, &e->point_hook, UC_HOOK_CODE, (void *)run, p->errand, p->address, p->address);
    } else if (p->point) {
        uc_hook_add(e->uc, &e->point_hook, UC_HOOK_CODE, (void *)on_point, e, p->address, p->address);
    }
}

bool on_fetch(uc_engine *uc, uc_mem_type type, uint64_t address, int size, int64_t value, void *data)
{
    struct engine *e = data;
    if (size != 2)
        return false; /* ARM state, after a branch to an even address */
    if (!e->translating) {
        e->translating = true;
        e->limit = 0;
        e->place = NULL;
        drop_hook(e, &e->passed_hook);
        rtosemuPlan(e->host, (uint32_t)address);
    }
    if (e->place && address == e->place->address + 2 && e->place->size == 4)
        return true;
    uncover(e);
    drop_hook(e, &e->point_hook);
    e->place = NULL;
    for (uint32_t i = 0; i < e->place_count; i++)
        if (e->places[i].address == address)
            begin_place(e, e->place = &e->places[i]);
    return true;
}

/* Inside an IT block the compiled hook is no direct call: it calls the hooks
 * alive at run time, if the instruction's condition passes. */
void end_translation(struct engine *e)
{
    e->translating = false;
    uncover(e);
    drop_hook(e, &e->point_hook);
    uc_hook_add(e->uc, &e->passed_hook, UC_HOOK_CODE, (void *)on_passed, e, HOOKED);
}
