#include "sync_internal.h"

#define PRESENT(seat) (1u << (seat))
#define BEFORE_NEXT(seat) (1u << (RTOS_DINING_MAX_SEATS + (seat)))

static unsigned next(const rtos_dining *table, unsigned seat)
{
    return seat + 1 == table->seats ? 0 : seat + 1;
}

static unsigned previous(const rtos_dining *table, unsigned seat)
{
    return (seat ? seat : table->seats) - 1;
}

static bool eats(const rtos_dining *table, uint32_t state, unsigned seat)
{
    unsigned left = previous(table, seat), right = next(table, seat);
    bool behind_left = (state & PRESENT(left)) && (state & BEFORE_NEXT(left));
    bool behind_right = (state & PRESENT(right)) && !(state & BEFORE_NEXT(seat));
    return (state & PRESENT(seat)) && !behind_left && !behind_right;
}

enum visit { ARRIVE, LEAVE, GIVE_UP };

/* The state after a visit, or the same one if the visit is refused. */
static uint32_t after_visit(const rtos_dining *table, uint32_t state, unsigned seat, enum visit why)
{
    if (why == ARRIVE && !(state & PRESENT(seat)))
        return (state | PRESENT(seat) | BEFORE_NEXT(previous(table, seat))) & ~BEFORE_NEXT(seat);
    if (why == GIVE_UP || (why == LEAVE && eats(table, state, seat)))
        return state & ~PRESENT(seat);
    return state;
}

/* The box office: the seat visits as one step, and the neighbours whom that admits
 * are woken. Returns RTOS_ERR_BUSY if it is refused. *after gets the state that it leaves. */
static rtos_status visit(rtos_dining *table, unsigned seat, enum visit why, uint32_t *after)
{
    bool locks = table->kind == RTOS_DINING_MUTEX;
    rtos_status status = locks ? rtos_mutex_lock(&table->mutex, RTOS_FOREVER) : RTOS_OK;
    if (status < 0)
        return status;
    int32_t before = rtos_atomic_load(&table->state);
    do
        *after = after_visit(table, before, seat, why);
    while (!locks && !rtos_atomic_cas(&table->state, &before, *after));
    if (locks) {
        table->state = *after;
        rtos_mutex_unlock(&table->mutex);
    }
    if (*after == (uint32_t)before)
        return RTOS_ERR_BUSY;
    unsigned neighbours[] = {previous(table, seat), next(table, seat)};
    for (unsigned i = 0; why != ARRIVE && i < (table->seats == 2 ? 1 : 2); i++)
        if (eats(table, *after, neighbours[i]) && !eats(table, before, neighbours[i]))
            rtos_light_semaphore_give(&table->turns[neighbours[i]]);
    return RTOS_OK;
}

rtos_status rtos_dining_init(rtos_dining *table, rtos_dining_kind kind, rtos_light_semaphore *turns,
                             unsigned seats, int32_t spins)
{
    if (!table || !turns || (unsigned)kind > RTOS_DINING_LOCK_REDUCED || seats < 2 ||
        seats > RTOS_DINING_MAX_SEATS || spins < RTOS_PLAIN_SEMAPHORE)
        return RTOS_ERR_INVALID;
    if (table->turns == turns && table->state & (PRESENT(RTOS_DINING_MAX_SEATS) - 1))
        return RTOS_ERR_BUSY;
    rtos_status status = rtos_clear_unused_(table, sizeof *table);
    if (status < 0 || (status = rtos_clear_unused_(turns, seats * sizeof *turns)) < 0)
        return status;
    *table = (rtos_dining){.turns = turns, .seats = seats, .kind = kind};
    for (unsigned seat = 0; seat < seats; seat++)
        rtos_light_semaphore_init(&turns[seat], 0, spins);
    return RTOS_OK;
}

rtos_status rtos_dining_begin_within(rtos_dining *table, unsigned seat, rtos_ticks timeout)
{
    REQUIRE_TASK(table && seat < table->seats);
    uint32_t state;
    rtos_ticks start = rtos_now();
    rtos_status status = may_wait(RTOS_FOREVER);
    if (status < 0 || (status = visit(table, seat, ARRIVE, &state)) < 0)
        return status;
    /* A turn may be left over from a wait that ended just as it came: the state decides. */
    while (!eats(table, state, seat)) {
        if (rtos_light_semaphore_take(&table->turns[seat], remaining(timeout, start)) < 0) {
            visit(table, seat, GIVE_UP, &state);
            return RTOS_ERR_TIMEOUT;
        }
        state = rtos_atomic_load(&table->state);
    }
    return RTOS_OK;
}

rtos_status rtos_dining_begin(rtos_dining *table, unsigned seat)
{
    return rtos_dining_begin_within(table, seat, RTOS_FOREVER);
}

rtos_status rtos_dining_end(rtos_dining *table, unsigned seat)
{
    REQUIRE_TASK(table && seat < table->seats);
    uint32_t state;
    rtos_status status = visit(table, seat, LEAVE, &state);
    return status == RTOS_ERR_BUSY ? RTOS_ERR_NOT_OWNER : status;
}
