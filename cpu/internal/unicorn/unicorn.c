/* Opens and drives Unicorn. */
#include "hooks.h"

#include <string.h>

/* Unicorn stays in privileged thread mode on its main stack, whatever the
 * emulated core does, so its PSP is free to hold the stack not in use. */
static const uint8_t reg_ids[REG_COUNT] = {
    UC_ARM_REG_R0,   UC_ARM_REG_R1,  UC_ARM_REG_R2,      UC_ARM_REG_R3,      UC_ARM_REG_R4,  UC_ARM_REG_R5,
    UC_ARM_REG_R6,   UC_ARM_REG_R7,  UC_ARM_REG_R8,      UC_ARM_REG_R9,      UC_ARM_REG_R10, UC_ARM_REG_R11,
    UC_ARM_REG_R12,  UC_ARM_REG_SP,  UC_ARM_REG_LR,      UC_ARM_REG_PC,      UC_ARM_REG_APSR,
    UC_ARM_REG_PSP,
};

#define ALL_REGS ((1u << REG_COUNT) - 1)
#define GENERAL_REGS ((1u << REG_PC) - 1)

/* Reads through the API. */
void engine_read_regs(struct engine *e, uint32_t *into, uint32_t mask)
{
    int ids[REG_COUNT], count = 0;
    void *values[REG_COUNT];
    for (; mask; mask &= mask - 1, count++) {
        int i = __builtin_ctz(mask);
        ids[count] = reg_ids[i];
        values[count] = &into[i];
    }
    uc_reg_read_batch(e->uc, ids, values, count);
}

/* Writes through the API. */
void engine_write_reg(struct engine *e, uint32_t index, uint32_t value)
{
    uc_reg_write(e->uc, index == REG_APSR ? UC_ARM_REG_APSR_NZCVQG : reg_ids[index], &value);
}

void read_regs(struct engine *e, uint32_t *into, uint32_t mask)
{
    if (!e->plain) {
        memcpy(into, e->live, REG_PC * sizeof *into);
        mask &= ~GENERAL_REGS;
    }
    engine_read_regs(e, into, mask);
}

static void fetch_regs(struct engine *e, uint32_t mask)
{
    read_regs(e, e->regs, mask);
    memcpy(e->synced, e->regs, sizeof e->regs);
}

static void send_regs(struct engine *e)
{
    if (!e->plain)
        memcpy(e->live, e->regs, REG_PC * sizeof *e->regs);
    for (int i = e->plain ? 0 : REG_APSR; i < REG_COUNT; i++)
        if (i != REG_PC && e->regs[i] != e->synced[i])
            engine_write_reg(e, i, e->regs[i]);
}

void engine_float(struct engine *e, uint32_t *regs, uint32_t first, uint32_t count, bool write)
{
    for (uint32_t i = 0; i < count; i++) {
        int id = first + i < 32 ? (int)(UC_ARM_REG_S0 + first + i) : UC_ARM_REG_FPSCR;
        write ? uc_reg_write(e->uc, id, &regs[i]) : uc_reg_read(e->uc, id, &regs[i]);
    }
}

static void on_exception(uc_engine *uc, uint32_t number, void *data)
{
    uc_emu_stop(uc);
}

#define TRY(call)                \
    do {                         \
        uc_err failure = (call); \
        if (failure)             \
            return failure;      \
    } while (0)

uc_err engine_open(struct engine *e, int model)
{
    /* UC_MODE_MCLASS would override the model. */
    TRY(uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &e->uc));
    TRY(uc_ctl_set_cpu_model(e->uc, model));
    return uc_ctl_exits_enable(e->uc);
}

/* Follows engine_open, once plain and live have been set. */
uc_err engine_prepare(struct engine *e)
{
    uc_hook hook;
    uint32_t fpca = 4 | 8; /* and ARMv8-M's SFPA */

    TRY(uc_mem_map_ptr(e->uc, SLOTS_BASE, SLOTS_SIZE, UC_PROT_READ | UC_PROT_EXEC, e->slots));
    TRY(uc_hook_add(e->uc, &hook, UC_HOOK_INTR, (void *)on_exception, e, 1, 0));
    TRY(uc_hook_add(e->uc, &hook, UC_HOOK_MEM_WRITE_PROT, (void *)on_store, e, 1, 0));
    e->passed_hook = e->site_hook = 0;
    if (e->plain) {
        TRY(uc_hook_add(e->uc, &hook, UC_HOOK_CODE, (void *)on_instruction, e, HOOKED));
    } else {
        TRY(uc_hook_add(e->uc, &hook, UC_HOOK_BLOCK, (void *)on_block, e, HOOKED));
        TRY(uc_hook_add(e->uc, &hook, UC_HOOK_MEM_FETCH_PROT, (void *)on_fetch, e, 1, 0));
    }
    /* With FPCA clear, Unicorn would reset FPSCR on its own. */
    if (e->fpu)
        TRY(uc_reg_write(e->uc, UC_ARM_REG_CONTROL, &fpca));
    for (int i = 0; i < REG_COUNT; i++)
        e->synced[i] = ~e->regs[i];
    send_regs(e); /* all of them, so that synced is true of every value */
    memcpy(e->synced, e->regs, sizeof e->regs);
    return UC_ERR_OK;
}

uc_err engine_map(struct engine *e, uint32_t index)
{
    struct bank *bank = &e->banks[index];
    uint32_t execute = e->plain ? UC_PROT_EXEC : 0; /* see translate.c */
    /* A store to writable memory costs a malloc and a tree walk (2.0.1) or
     * discards unrelated code (2.1.4), so none is writable and on_store does
     * the work. Mapping it read-only from the start is not enough. */
    TRY(uc_mem_map_ptr(e->uc, bank->base, bank->size, UC_PROT_READ | UC_PROT_WRITE | execute, bank->data));
    return uc_mem_protect(e->uc, bank->base, bank->size, UC_PROT_READ | execute);
}

static uc_err start(struct engine *e, uint32_t address)
{
    send_regs(e);
    return uc_emu_start(e->uc, address | 1, 0, 0, 0);
}

/* Returns bit 0 of the address last branched to, and leaves any IT block. */
static uint32_t take_thumb_bit(struct engine *e)
{
    uint32_t epsr, clean = THUMB_BIT;
    uc_reg_read(e->uc, UC_ARM_REG_EPSR, &epsr);
    if (epsr != clean)
        uc_reg_write(e->uc, UC_ARM_REG_EPSR, &clean);
    return (epsr & THUMB_BIT) != 0;
}

void engine_run(uintptr_t engine)
{
    struct engine *e = (struct engine *)engine;
    e->reason = ESCAPED;
    e->passed = e->limit = e->dead_hooks = 0;
    start(e, e->regs[REG_PC]); /* an error is one more way to leave */
    if (e->translating)
        end_translation(e);
    if (e->spin.anchor)
        spin_back_off(e);
    if (e->reason != ESCAPED) {
        fetch_regs(e, ALL_REGS & ~(1u << REG_PC)); /* the hook has set the PC */
    } else {
        fetch_regs(e, ALL_REGS);
        e->regs[REG_PC] |= take_thumb_bit(e);
    }
}

bool engine_execute(struct engine *e, uint32_t slot, uint32_t size, uint32_t writes)
{
    uint32_t pc;
    start(e, SLOTS_BASE + slot);
    fetch_regs(e, (writes & ~(1u << REG_PC)) | 1u << REG_APSR);
    uc_reg_read(e->uc, UC_ARM_REG_PC, &pc);
    if (pc == SLOTS_BASE + slot + size)
        return true;
    take_thumb_bit(e);
    return false;
}

/* In 2.0.1 a whole flush clears the 1 GB code buffer, so we go by ranges. */
void engine_flush(struct engine *e, uint32_t address, uint32_t size)
{
    uc_ctl_remove_cache(e->uc, (uint64_t)address, (uint64_t)address + size);
}
