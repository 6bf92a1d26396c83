/* The hooks that run for every block: follow an edge, add its cost. */
#include "_cgo_export.h"
#include "hooks.h"

#include <string.h>

/* All that the time of a multiply or divide depends on: the sign, the top
 * bit that differs from it, a zero low half, and being a power of two. */
uint8_t engine_operand_class(uint32_t x)
{
    uint32_t negative = x >> 31, bits = x ^ -negative, magnitude = bits + negative;
    return (uint8_t)(__builtin_clz(bits << 1 | 1) << 3 | negative << 2 | ((uint16_t)x == 0) << 1 |
                     !(magnitude & (magnitude - 1)));
}

/* The rotation makes a value between two steps a very large one. */
HOT bool within(const struct range *range, uint32_t value)
{
    value -= range->low;
    return (value >> (range->shift & 31) | value << (-range->shift & 31)) <= range->last;
}

HOT bool first_holds(const struct engine *e, const struct edge *edge)
{
    return within(&edge->range, e->live[edge->reg]);
}

HOT bool others_hold(const struct engine *e, const struct edge *edge)
{
    const uint32_t *regs = e->live;
    const struct guard *guard = edge->guards;
    for (uint32_t left = edge->guard_count; left; left--, guard++) {
        if (likely(!guard->table)) {
            if (!within(&guard->range, sum_of(regs, guard->sum)))
                return false;
        } else if (guard->table[engine_operand_class(regs[guard->sum.base]) * OPERAND_CLASSES +
                                engine_operand_class(regs[guard->sum.index])] != guard->bits) {
            return false;
        }
    }
    return true;
}

static void append(struct engine *e, const struct log_record *record)
{
    uint32_t *to = e->log + e->log_size;
    e->log_size += 3 + record->count;
    *to++ = record->id;
    *to++ = (uint32_t)e->now;
    *to++ = (uint32_t)(e->now >> 32);
    for (const struct read *read = record->reads; read < record->reads + record->count; read++) {
        uint32_t value = read->reg == NO_REG ? 0 : e->live[read->reg];
        for (int i = 0; i < read->depth; i++) {
            uint32_t address = value + read->offsets[i];
            struct bank *bank = bank_of(e, address, 4);
            value = 0;
            if (bank)
                memcpy(&value, bank->data + (address - bank->base), 4);
        }
        *to++ = value;
    }
}

HOT void lower_stack(struct engine *e, const struct edge *edge)
{
    if (!likely(!edge->lowers_sp) && e->live[REG_SP] + edge->depth < e->stack_low)
        e->stack_low = e->live[REG_SP] + edge->depth;
}

/* The hook has fired, but what it stands before will not run. */
static void stop(struct engine *e, const struct edge *edge, uint32_t reason)
{
    e->reason = reason;
    e->unmasked = edge->flags & UNMASKS;
    e->regs[REG_PC] = (uint32_t)edge->key;
    uc_emu_stop(e->uc);
}

COLD void follow_slowly(struct engine *e, struct edge *edge)
{
    if (e->translating)
        end_translation(e);
    if (edge->flags & LOG_BEHIND)
        append(e, edge->behind);
    if (edge->flags & STOPS)
        return stop(e, edge, SIDE_EXIT);
    if ((edge->flags & UNMASKS && e->masked_pending) || e->code_changed || e->log_size >= LOG_WORDS ||
        e->now >= e->pause || e->dead_hooks > 64)
        return stop(e, edge, PAUSED);
    if (e->skip_idle && (edge->flags & IDLE_LOOP || e->now >= e->spin.next))
        spin_check(e, edge);
    if (e->now + edge->span >= e->deadline)
        return stop(e, edge, DEADLINE);
    if (edge->flags & LOG_AHEAD)
        append(e, edge->ahead);
    lower_stack(e, edge);
    e->limit = e->deadline < e->pause ? e->deadline : e->pause;
    if (e->skip_idle && e->spin.next < e->limit)
        e->limit = e->spin.next;
}

HOT void take_to(struct engine *e, struct edge *edge, struct node *to)
{
    e->node = to;
    struct counts add = edge->counts;
    for (int i = 0; i < 4; i++)
        e->counts.part[i] += add.part[i];
    e->now += edge->cycles;
    if (likely(!edge->flags && e->now + edge->span < e->limit))
        lower_stack(e, edge);
    else
        follow_slowly(e, edge);
}

HOT void take(struct engine *e, struct edge *edge)
{
    take_to(e, edge, edge->to);
}

HOT void capture(struct engine *e, const struct edge *edge)
{
    const struct capture *at = edge->captures;
    for (uint32_t left = edge->capture_count; left; left--, at++)
        e->captured[at->slot] = sum_of(e->live, at->sum) + at->offset;
}

/* Has Go make an edge: a first one for this key and these registers, or one
 * more under root, for answers that the caches have not given before. */
COLD void link_edge(struct engine *e, uint64_t key, struct edge *root, struct lookup *fork, bool hit)
{
    if (e->translating)
        end_translation(e); /* Go must not see a substitute */
    read_regs(e, e->regs, (1u << REG_COUNT) - 1);
    e->fork_root = root;
    e->fork = fork;
    e->fork_hit = hit;
    rtosemuLink(e->host, key);
    capture(e, root ? root : e->linked);
    take(e, e->linked);
}

HOT bool hits_at_hint(struct engine *e, const struct lookup *lookup, uint32_t *tag)
{
    *tag = ((e->captured[lookup->slot] + lookup->offset) & lookup->mask) | TAG_VALID;
    if (!likely(lookup->hint->tag == *tag))
        return false;
    lookup->hint->used = ++e->uses;
    return true;
}

/* Goes on from a look-up whose line is not where it was. */
COLD void search_caches(struct engine *e, struct edge *root, struct lookup *lookup)
{
    for (;;) {
        uint32_t tag;
        bool hit = hits_at_hint(e, lookup, &tag) ||
                   (lookup->drop ? engine_cache_drop(e, lookup->cache, tag)
                                 : cache_search(e, &e->caches[lookup->cache], tag, lookup->fill, &lookup->hint));
        if (lookup->edge[hit]) {
            capture(e, root);
            return take(e, lookup->edge[hit]);
        }
        if (!lookup->next[hit])
            return link_edge(e, root->key, root, lookup, hit);
        lookup = lookup->next[hit];
    }
}

/* Reports whether a look-up that never fills is sure to miss, as a branch that is not taken does. */
HOT bool misses_in_set(const struct lookup *lookup, uint32_t tag)
{
    for (const struct way *way = lookup->set; way != lookup->set_end; way++)
        if (way->tag == tag)
            return false;
    return lookup->set != NULL;
}

/* Makes the look-ups of the code behind, and takes the edge for their answers. */
COLD void walk_lookups(struct engine *e, struct edge *root)
{
    struct edge *edge = root;
    struct witness *witness = root->witnesses, *end = witness + WITNESSES;
    bool witnessed = true;
    root->usual = NULL;
    for (struct lookup *lookup = root->lookups, *next; lookup; lookup = next) {
        uint32_t tag;
        struct way *way = lookup->hint;
        if (likely(hits_at_hint(e, lookup, &tag))) {
            edge = lookup->edge[true];
            next = lookup->next[true];
        } else if (misses_in_set(lookup, tag)) {
            edge = lookup->edge[false];
            next = lookup->next[false];
            way = &e->caches[lookup->cache].fills;
        } else {
            return search_caches(e, root, lookup);
        }
        if (!likely(edge || next))
            return search_caches(e, root, lookup);
        witnessed = witnessed && lookup->slot == NO_SLOT && witness < end;
        if (witnessed)
            *witness++ = (struct witness){way, way->tag};
    }
    if (witnessed) {
        while (witness < end)
            *witness++ = (struct witness){&e->no_witness, 0};
        root->usual = edge;
    }
    capture(e, root);
    take(e, edge);
}

/* The same with no branch for each look-up, if they go as they did last time. */
COLD void follow_cached(struct engine *e, struct edge *root)
{
    if (!root->usual)
        return walk_lookups(e, root);
    const struct witness *witness = root->witnesses;
    uint64_t differs = 0, uses = e->uses;
#pragma GCC unroll 4
    for (int i = 0; i < WITNESSES; i++)
        differs |= witness[i].way->tag ^ witness[i].tag;
    if (!likely(!differs))
        return walk_lookups(e, root);
#pragma GCC unroll 4
    for (int i = 0; i < WITNESSES; i++)
        witness[i].way->used = ++uses;
    e->uses = uses;
    capture(e, root);
    take(e, root->usual);
}

HOT void follow(struct engine *e, struct edge *edge)
{
    if (edge->cached)
        follow_cached(e, edge);
    else
        take(e, edge);
}

HOT struct edge **found(struct engine *e, uint64_t key)
{
    return &e->found[(key + ((uint64_t)e->node->id << 20)) * 0x9E3779B97F4A7C15u >> (64 - FOUND_BITS)];
}

HOT void remember(struct node *node, struct edge *edge)
{
    struct shortcut *known = node->shortcuts;
    if (known[0].key != edge->key)
        known[1] = known[0];
    known[0] = (struct shortcut){edge->key, edge, edge->to};
}

/* Tries every edge, and asks Go for a new one if none fits. */
COLD void search(struct engine *e, uint64_t key)
{
    struct node *node = e->node;
    for (struct edge **link = &node->first, *edge; (edge = *link); link = &edge->other)
        if (edge->key == key && first_holds(e, edge) && others_hold(e, edge)) {
            *link = edge->other;
            edge->other = node->first;
            node->first = *found(e, key) = edge;
            remember(node, edge);
            return follow(e, edge);
        }
    link_edge(e, key, NULL, NULL, false);
}

COLD void try_others(struct engine *e, struct edge *edge)
{
    if (likely(others_hold(e, edge)))
        follow(e, edge);
    else
        search(e, edge->key);
}

HOT bool second_holds(const struct engine *e, const struct edge *edge)
{
    return within(&edge->second.range, sum_of(e->live, edge->second.sum));
}

HOT void try_edge(struct engine *e, struct edge *edge, struct node *to)
{
    if (!likely(first_holds(e, edge)))
        search(e, edge->key);
    else if (likely(!edge->involved))
        take_to(e, edge, to);
    else if (edge->guard_count && !(edge->two_ranges && likely(second_holds(e, edge))))
        try_others(e, edge);
    else if (edge->cached)
        follow_cached(e, edge);
    else
        take_to(e, edge, to);
}

/* A return has an edge for each caller. */
COLD void look_up(struct engine *e, uint64_t key)
{
    struct edge *edge = *found(e, key);
    if (edge && edge->key == key && edge->from == e->node)
        try_edge(e, edge, edge->to);
    else
        search(e, key);
}

HOT void dispatch(struct engine *e, uint64_t key)
{
    const struct shortcut *known = e->node->shortcuts;
    key |= e->passed;
    e->passed = 0;
    if (known[0].key == key)
        try_edge(e, known[0].edge, known[0].to);
    else if (likely(known[1].key == key))
        try_edge(e, known[1].edge, known[1].to);
    else
        look_up(e, key);
}

void on_block(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    dispatch(data, address | (uint64_t)size << 32);
}

void on_hook_site(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    dispatch(data, address);
}

/* Reports whether the instruction is going to run. */
bool reach_hook_site(struct engine *e, uint64_t address)
{
    dispatch(e, address);
    return e->reason == ESCAPED;
}

/* Substitutes for an MRS or a literal load. */
void on_substitute_load(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    struct substitute *sub = data;
    if (!sub->hooked || reach_hook_site(sub->engine, address))
        sub->engine->live[sub->regs[0]] = sub->from_node ? sub->engine->node->mrs_value : sub->constant;
}

void on_passed(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    ((struct engine *)data)->passed |= 1ull << (48 + (address >> 1 & 15));
}

/* The plain way: every instruction is a block, but for those that an IT governs. */
void on_instruction(uc_engine *uc, uint64_t address, uint32_t size, void *data)
{
    struct engine *e = data;
    if (e->reason != ESCAPED)
        return;
    if ((uint32_t)address - e->node->body < e->node->body_size)
        return on_passed(uc, address, size, data);
    engine_read_regs(e, e->regs, e->node->reads);
    on_block(uc, address, size, data);
}
