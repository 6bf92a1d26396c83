/* The hooks that run for every block: follow an edge, add its cost. */
#include "_cgo_export.h"
#include "hooks.h"

#include <string.h>

HOT uint32_t reg(struct engine *e, int id)
{
    uint32_t v;
    void *to = &v;
    uc_reg_read_batch(e->uc, &id, &to, 1);
    return v;
}

/* All that the time of a multiply or divide depends on: the sign, the top
 * bit that differs from it, a zero low half, and being a power of two. */
uint8_t engine_operand_class(uint32_t x)
{
    uint32_t negative = x >> 31, bits = x ^ -negative, magnitude = bits + negative;
    return (uint8_t)(__builtin_clz(bits << 1 | 1) << 3 | negative << 2 | ((uint16_t)x == 0) << 1 |
                     !(magnitude & (magnitude - 1)));
}

HOT bool within(const struct guard *g, uint32_t v)
{
    return v - g->low <= g->span && (v & g->mask) == g->bits;
}

HOT bool all_hold(struct engine *e, const struct edge *x)
{
    const uint32_t *v = e->operands;
    uc_reg_read_batch(e->uc, x->regs, e->operand_pointers, x->reg_count);
    for (const struct guard *g = x->guards; g < x->guards + x->guard_count; g++)
        if (likely(!g->table) ? !within(g, v[g->a] + (v[g->b] << g->shift))
                              : g->table[engine_operand_class(v[g->a]) * OPERAND_CLASSES +
                                         engine_operand_class(v[g->b])] != g->bits)
            return false;
    return true;
}

static void append(struct engine *e, const struct note *n)
{
    uint32_t *to = e->log + e->log_size;
    e->log_size += 3 + n->count;
    *to++ = n->id;
    *to++ = (uint32_t)e->now;
    *to++ = (uint32_t)(e->now >> 32);
    for (const struct read *r = n->reads; r < n->reads + n->count; r++) {
        uint32_t v = r->reg == NO_REG ? 0 : reg(e, r->reg);
        for (int i = 0; i < r->depth; i++) {
            uint32_t address = v + r->offsets[i];
            struct bank *b = bank_of(e, address, 4);
            v = 0;
            if (b)
                memcpy(&v, b->data + (address - b->base), 4);
        }
        *to++ = v;
    }
}

HOT void lower_stack(struct engine *e, const struct edge *x, uint32_t sp)
{
    if (x->lowers_sp && sp + x->depth < e->stack_low)
        e->stack_low = sp + x->depth;
}

/* The hook has fired, but what it stands before will not run. */
static void stop(struct engine *e, const struct edge *x, uint32_t reason)
{
    e->reason = reason;
    e->unmasked = x->flags & UNMASKS;
    e->regs[REG_PC] = (uint32_t)x->key;
    uc_emu_stop(e->uc);
}

COLD void attend(struct engine *e, struct edge *x, uint32_t sp)
{
    if (e->translating)
        end_translation(e);
    if (x->flags & NOTE_BEHIND)
        append(e, x->behind);
    if (x->flags & HAND_OVER)
        return stop(e, x, HANDED_OVER);
    if ((x->flags & UNMASKS && e->masked_pending) || e->code_changed || e->log_size >= LOG_WORDS ||
        e->now >= e->pause || e->dead_hooks > 64)
        return stop(e, x, PAUSED);
    if (e->skip_idle && (x->flags & SPUN || e->now >= e->spin.next))
        spin_check(e, x);
    if (e->now + x->span >= e->deadline)
        return stop(e, x, DEADLINE);
    if (x->flags & NOTE_AHEAD)
        append(e, x->ahead);
    lower_stack(e, x, sp);
    e->limit = e->deadline < e->pause ? e->deadline : e->pause;
    if (e->skip_idle && e->spin.next < e->limit)
        e->limit = e->spin.next;
}

HOT void follow(struct engine *e, struct edge *x, uint32_t sp)
{
    e->node = x->to;
    struct counts add = x->counts;
    for (int i = 0; i < 4; i++)
        e->counts.n[i] += add.n[i];
    e->now += x->cycles;
    if (likely(!x->flags && e->now + x->span < e->limit))
        lower_stack(e, x, sp);
    else
        attend(e, x, sp);
}

HOT struct edge **found(struct engine *e, uint64_t key)
{
    return &e->found[(key + ((uint64_t)e->node->id << 20)) * 0x9E3779B97F4A7C15u >> (64 - FOUND_BITS)];
}

/* Tries every edge, and asks Go for a new one if none fits. */
COLD void search(struct engine *e, uint64_t key)
{
    struct node *n = e->node;
    for (struct edge **link = &n->first, *x; (x = *link); link = &x->other)
        if (x->key == key && all_hold(e, x)) {
            *link = x->other;
            x->other = n->first;
            n->first = *found(e, key) = x;
            return follow(e, x, e->operands[0]);
        }
    if (e->translating)
        end_translation(e); /* Go must not see a stand-in */
    engine_read_regs(e, e->regs, (1u << REG_COUNT) - 1);
    rtosemuLink(e->host, key);
    follow(e, n->first, e->regs[REG_SP]);
}

COLD void guarded(struct engine *e, struct edge *x)
{
    if (likely(all_hold(e, x)))
        follow(e, x, e->operands[0]);
    else
        search(e, x->key);
}

COLD void guarded_simply(struct engine *e, struct edge *x)
{
    uc_reg_read_batch(e->uc, &x->first_reg, e->operand_pointers, 1);
    if (likely(within(&x->first, e->operands[0])))
        follow(e, x, e->operands[0]);
    else
        search(e, x->key);
}

HOT void try_edge(struct engine *e, struct edge *x)
{
    if (x->simple)
        guarded_simply(e, x);
    else if (x->guard_count)
        guarded(e, x);
    else
        follow(e, x, 0);
}

/* A return has an edge for each caller. */
COLD void look_up(struct engine *e, uint64_t key)
{
    struct edge *x = *found(e, key);
    if (x && x->key == key && x->from == e->node)
        try_edge(e, x);
    else
        search(e, key);
}

HOT void arrive(struct engine *e, uint64_t key)
{
    struct edge *x = e->node->first;
    key |= e->passed;
    e->passed = 0;
    if (likely(x && (x->key == key || ((x = x->other) && x->key == key))))
        try_edge(e, x);
    else
        look_up(e, key);
}

void on_block(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    arrive(data, address | (uint64_t)size << 32);
}

void on_point(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    arrive(data, address);
}

/* Reports whether the instruction is going to run. */
bool reach_point(struct engine *e, uint64_t address)
{
    arrive(e, address);
    return e->reason == LEFT;
}

/* Stands in for an MRS or a literal load. */
void on_give_errand(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    struct errand *x = data;
    if (!x->point || reach_point(x->engine, address))
        uc_reg_write_batch(uc, x->regs, (void *[]){x->from_node ? &x->engine->node->given : &x->constant}, 1);
}

void on_passed(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    ((struct engine *)data)->passed |= 1ull << (48 + (address >> 1 & 15));
}

/* The plain way: every instruction is a block, but for those that an IT governs. */
void on_instruction(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    struct engine *e = data;
    if (e->reason != LEFT)
        return;
    if ((uint32_t)address - e->node->body < e->node->body_size)
        on_passed(uc, address, size, data);
    else
        on_block(uc, address, size, data);
}
