/* Steers Unicorn's translator (2.0.1, 2.1.4). No memory is executable, so each of its
 * fetches comes to on_fetch first. That allows two tricks:
 *
 * Hook sites. A code hook is a direct call only while it is the only one, and it
 * is compiled in for good. So one is alive just while an instruction that Go
 * wants to see is being translated.
 *
 * Substitutes. Stores and mask changes are slow in Unicorn, so while it fetches
 * one, a NOP is there instead; a hook or the graph has its effect. */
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

static void restore_code(struct engine *e)
{
    if (e->patched)
        memcpy(e->patched, e->original, e->patched_size);
    e->patched = NULL;
}

static void write_nop(struct engine *e, const struct patch_site *site)
{
    static const uint8_t narrow[] = {0x00, 0xBF}, wide[] = {0xAF, 0xF3, 0x00, 0x80};
    struct bank *bank = bank_of(e, site->address, site->nop_size);
    e->patched = bank->data + (site->address - bank->base);
    e->patched_size = site->nop_size;
    memcpy(e->original, e->patched, site->nop_size);
    memcpy(e->patched, site->nop_size == 2 ? narrow : wide, site->nop_size);
}

static void begin_patch(struct engine *e, const struct patch_site *site)
{
    if (site->nop_size)
        write_nop(e, site);
    if (site->substitute) {
        uc_cb_hookcode_t run = site->substitute->width ? store_hook(site->substitute) : on_substitute_load;
        uc_hook_add(e->uc, &e->site_hook, UC_HOOK_CODE, (void *)run, site->substitute, site->address, site->address);
    } else if (site->hooked) {
        uc_hook_add(e->uc, &e->site_hook, UC_HOOK_CODE, (void *)on_hook_site, e, site->address, site->address);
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
        e->patch = NULL;
        drop_hook(e, &e->passed_hook);
        rtosemuPlan(e->host, (uint32_t)address);
    }
    if (e->patch && address == e->patch->address + 2 && e->patch->size == 4)
        return true;
    restore_code(e);
    drop_hook(e, &e->site_hook);
    e->patch = NULL;
    for (uint32_t i = 0; i < e->patch_count; i++)
        if (e->patches[i].address == address)
            begin_patch(e, e->patch = &e->patches[i]);
    return true;
}

/* Inside an IT block the compiled hook is no direct call: it calls the hooks
 * alive at run time, if the instruction's condition passes. */
void end_translation(struct engine *e)
{
    e->translating = false;
    restore_code(e);
    drop_hook(e, &e->site_hook);
    uc_hook_add(e->uc, &e->passed_hook, UC_HOOK_CODE, (void *)on_passed, e, HOOKED);
}
