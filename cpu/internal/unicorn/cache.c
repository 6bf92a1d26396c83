/* The tags of every cache. Stepping and replay share them. */
#include "hooks.h"

#include <string.h>

static struct way *set_of(struct cache *cache, uint32_t tag)
{
    return cache->way + (tag >> cache->line_shift & cache->set_mask) * cache->ways;
}

static struct way *find(struct cache *cache, uint32_t tag)
{
    struct way *way = set_of(cache, tag);
#pragma GCC unroll 4
    for (struct way *end = way + cache->ways; way < end; way++)
        if (way->tag == tag)
            return way;
    return NULL;
}

/* An empty way has never been used, so it goes first under either policy. */
static struct way *victim(struct cache *cache, uint32_t tag)
{
    struct way *set = set_of(cache, tag);
    uint64_t least = UINT64_MAX; /* of a way's age and index in one number, which needs no branch */
#pragma GCC unroll 4
    for (uint32_t i = 0; i < cache->ways; i++) {
        uint64_t rank = set[i].used * MAX_CACHE_LINES + i;
        least = rank < least ? rank : least;
    }
    struct way *oldest = set + least % MAX_CACHE_LINES;
    if (!cache->random || !oldest->tag)
        return oldest;
    cache->seed = cache->seed * 1664525 + 1013904223;
    return set + (cache->seed >> 16) % cache->ways;
}

bool cache_search(struct engine *e, struct cache *cache, uint32_t tag, bool fill, struct way **where)
{
    struct way *way = find(cache, tag);
    bool hit = way != NULL;
    if (!hit) {
        if (!fill)
            return false;
        way = victim(cache, tag);
        way->tag = tag;
        cache->fills.tag++;
        e->filled = true;
    }
    way->used = ++e->uses;
    *where = way;
    return hit;
}

static uint32_t tag_of(const struct cache *cache, uint32_t address)
{
    return address >> cache->line_shift << cache->line_shift | TAG_VALID;
}

void engine_cache_fill(struct engine *e, uint32_t id, uint32_t address)
{
    struct way *where;
    cache_search(e, &e->caches[id], tag_of(&e->caches[id], address), true, &where);
}

bool engine_cache_drop(struct engine *e, uint32_t id, uint32_t address)
{
    struct way *way = find(&e->caches[id], tag_of(&e->caches[id], address));
    if (!way)
        return false;
    *way = (struct way){0};
    e->filled = true;
    return true;
}

/* Writes all that decides the caches' future answers, and returns its length:
 * each set's tags by age, and the seeds. */
uint32_t cache_describe(struct engine *e, uint32_t *into)
{
    uint32_t *to = into;
    for (struct cache *cache = e->caches; cache < e->caches + CACHES; cache++) {
        *to++ = cache->seed;
        for (uint32_t first = 0; first < cache->lines; first += cache->ways, to += cache->ways) {
            const struct way *set = cache->way + first;
            memset(to, 0, cache->ways * sizeof *to);
            for (uint32_t i = 0; i < cache->ways; i++) {
                uint32_t newer = 0;
                for (uint32_t j = 0; j < cache->ways; j++)
                    newer += set[j].used > set[i].used;
                to[newer] = (uint32_t)set[i].tag;
            }
        }
    }
    return (uint32_t)(to - into);
}
