/* Jumps over idle loops. If the replay comes back to an edge with the same
 * registers, and no store has changed memory, every further turn is the same
 * until the deadline: a device access would have gone to Go and ended the run.
 * The caches, too, must be left as the turn found them. */
#include "hooks.h"

#include <string.h>

enum { MAX_HOPS = 128, MAX_TURNS = 4, MIN_BACKOFF = 256, MAX_BACKOFF = 1 << 16 };

static void read_all(struct engine *e, uint32_t *regs)
{
    memset(regs, 0, sizeof e->spin.regs);
    read_regs(e, regs, ((1u << REG_COUNT) - 1) & ~(1u << REG_PC));
    if (e->fpu)
        engine_float(e, regs + REG_COUNT, 0, FLOAT_REGS, false);
}

static void begin_turn(struct engine *e, struct edge *edge)
{
    struct spin *spin = &e->spin;
    spin->anchor = edge;
    spin->since = e->now;
    spin->counts = e->counts;
    spin->log_size = e->log_size;
    spin->hops = 0;
    spin->next = 0; /* see every edge */
    e->changed = 0;
    e->filled = false;
}

/* A turn that filled no line leaves the caches as every further turn will.
 * Otherwise they are compared with how the turn before left them. */
static bool caches_repeat(struct engine *e, bool compare)
{
    struct spin *spin = &e->spin;
    if (!e->filled)
        return true;
    uint32_t words = cache_describe(e, spin->caches[(spin->turns + 1) % 2]);
    spin->described = true;
    return compare && !memcmp(spin->caches[0], spin->caches[1], words * sizeof(uint32_t));
}

void spin_back_off(struct engine *e)
{
    struct spin *spin = &e->spin;
    spin->anchor = NULL;
    uint64_t last = spin->backoff;
    spin->backoff = last < MIN_BACKOFF ? MIN_BACKOFF : last < MAX_BACKOFF ? 2 * last : MAX_BACKOFF;
    spin->next = e->now + spin->backoff;
}

static void give_up(struct engine *e)
{
    e->spin.anchor->flags &= ~IDLE_LOOP;
    spin_back_off(e);
}

static void jump(struct engine *e, struct edge *edge)
{
    struct spin *spin = &e->spin;
    uint64_t period = e->now - spin->since;
    uint64_t turns = e->deadline > e->now ? (e->deadline - 1 - e->now) / period : 0;
    for (int i = 0; i < 4; i++)
        e->skipped[i] += turns * (e->counts.part[i] - spin->counts.part[i]);
    e->now += turns * period;
    edge->flags |= IDLE_LOOP; /* after the next interrupt, start here */
    spin->anchor = NULL;
    spin->backoff = 0;
    spin->next = e->now + period + 4 * MIN_BACKOFF;
}

void spin_check(struct engine *e, struct edge *edge)
{
    struct spin *spin = &e->spin;
    if (!spin->anchor || (edge != spin->anchor && edge->flags & IDLE_LOOP && !(spin->anchor->flags & IDLE_LOOP))) {
        spin->turns = 0;
        spin->described = false;
        read_all(e, spin->regs);
        begin_turn(e, edge);
    } else if (edge != spin->anchor) {
        if (++spin->hops > MAX_HOPS)
            give_up(e);
    } else {
        uint32_t regs[REG_COUNT + FLOAT_REGS];
        bool described = spin->described;
        spin->described = false;
        read_all(e, regs);
        /* Turns that someone is listening to must really run. */
        if (!e->changed && e->log_size == spin->log_size && e->now > spin->since && !memcmp(regs, spin->regs, sizeof regs) &&
            caches_repeat(e, described)) {
            jump(e, edge);
        } else if (++spin->turns == MAX_TURNS) {
            give_up(e);
        } else {
            memcpy(spin->regs, regs, sizeof regs);
            begin_turn(e, edge);
        }
    }
}
