/* Jumps over idle loops. If the replay comes back to an edge with the same
 * registers, and no store has changed memory, every further turn is the same
 * until the deadline: a device access would have gone to Go and ended the run. */
#include "hooks.h"

#include <string.h>

enum { MAX_HOPS = 128, MAX_TURNS = 3, MIN_BACKOFF = 256, MAX_BACKOFF = 1 << 16 };

static void read_all(struct engine *e, uint32_t *regs)
{
    memset(regs, 0, sizeof e->spin.regs);
    engine_read_regs(e, regs, ((1u << REG_COUNT) - 1) & ~(1u << REG_PC));
    if (e->fpu)
        engine_float(e, regs + REG_COUNT, 0, FLOAT_REGS, false);
}

static void begin_turn(struct engine *e, struct edge *x)
{
    struct spin *s = &e->spin;
    s->anchor = x;
    s->since = e->now;
    s->counts = e->counts;
    s->log_size = e->log_size;
    s->hops = 0;
    s->next = 0; /* see every edge */
    e->changed = 0;
}

void spin_back_off(struct engine *e)
{
    struct spin *s = &e->spin;
    s->anchor = NULL;
    s->backoff = s->backoff < MIN_BACKOFF ? MIN_BACKOFF : s->backoff < MAX_BACKOFF ? 2 * s->backoff : MAX_BACKOFF;
    s->next = e->now + s->backoff;
}

static void give_up(struct engine *e)
{
    e->spin.anchor->flags &= ~SPUN;
    spin_back_off(e);
}

static void jump(struct engine *e, struct edge *x)
{
    struct spin *s = &e->spin;
    uint64_t period = e->now - s->since;
    uint64_t turns = e->deadline > e->now ? (e->deadline - 1 - e->now) / period : 0;
    for (int i = 0; i < 4; i++)
        e->skipped[i] += turns * (e->counts.n[i] - s->counts.n[i]);
    e->now += turns * period;
    x->flags |= SPUN; /* after the next interrupt, start here */
    s->anchor = NULL;
    s->backoff = 0;
    s->next = e->now + period + 4 * MIN_BACKOFF;
}

void spin_check(struct engine *e, struct edge *x)
{
    struct spin *s = &e->spin;
    if (!s->anchor || (x != s->anchor && x->flags & SPUN && !(s->anchor->flags & SPUN))) {
        s->turns = 0;
        read_all(e, s->regs);
        begin_turn(e, x);
    } else if (x != s->anchor) {
        if (++s->hops > MAX_HOPS)
            give_up(e);
    } else {
        uint32_t regs[REG_COUNT + FLOAT_REGS];
        read_all(e, regs);
        /* Turns that someone is listening to must really run. */
        if (!e->changed && e->log_size == s->log_size && e->now > s->since && !memcmp(regs, s->regs, sizeof regs)) {
            jump(e, x);
        } else if (++s->turns == MAX_TURNS) {
            give_up(e);
        } else {
            memcpy(s->regs, regs, sizeof regs);
            begin_turn(e, x);
        }
    }
}
