/* The C half of the engine: it replays decisions that Go has made. */
#ifndef RTOSEMU_ENGINE_H
#define RTOSEMU_ENGINE_H

#include <stdbool.h>
#include <stdint.h>
#include <unicorn/unicorn.h>

/* Indexes of engine.regs, after r0 to r15. */
enum { REG_SP = 13, REG_PC = 15, REG_APSR, REG_OTHER_SP, REG_COUNT };
enum { FLOAT_REGS = 33, NO_REG = 16 };

enum {
    MAX_BANKS = 64,
    MAX_PATCHES = 520, /* more than a block has instructions */
    LOG_WORDS = 1 << 13,
    MAX_READS = 64,
    OPERAND_CLASSES = 256,
    PAGE_SHIFT = 10,
    FOUND_BITS = 13,
    CACHES = 10,
    MAX_CACHE_LINES = 2048,
    NO_SLOT = 63, /* more than a segment has instructions; it holds zero */
    TAG_VALID = 1,
    NO_KEY = 1, /* no instruction is at an odd address */
    WITNESSES = 4,
};

/* Single instructions run in a page of their own, above all hooks. */
#define SLOTS_BASE 0x9FFF0000u
#define SLOTS_SIZE 0x10000u

/* Why a run stopped. */
enum { ESCAPED, PAUSED, DEADLINE, SIDE_EXIT };

/* R[base] + R[index] * scale. */
struct sum {
    uint8_t base, index;
    uint16_t scale;
};

/* The values low + (n << shift), for n from 0 to last. */
struct range {
    uint32_t low, last;
    uint8_t shift;
};

/* A guard holds if the sum is in the range or, with a table, if that maps R[base], R[index] to bits. */
struct guard {
    struct range range;
    uint8_t bits;
    struct sum sum;
    const uint8_t *table;
};

/* A register, then the word at each offset from the value so far. */
struct read {
    uint8_t reg, depth;
    uint32_t offsets[3];
};

/* What to append to the log: id, the cycle in two words, and the reads. */
struct log_record {
    uint32_t id, count;
    struct read reads[];
};

enum {
    LOG_BEHIND = 1, /* log the code just run */
    LOG_AHEAD = 2,  /* log the code about to run */
    STOPS = 4,      /* a side exit: Go must run the code ahead */
    UNMASKS = 8,
    IDLE_LOOP = 16, /* an idle loop was proven here */
};

struct way {
    uint64_t tag;  /* the line's address and TAG_VALID, or zero */
    uint64_t used; /* engine.uses when it was last used, or zero */
};

struct cache {
    uint32_t lines, ways, set_mask, line_shift, seed;
    bool random;
    struct way fills; /* its tag changes whenever a line may have come in */
    struct way way[MAX_CACHE_LINES + 1]; /* the last only marks the end */
};

/* A question to a cache about captured[slot] + offset. A miss goes on by index
 * 0 and a hit by 1: to the next question or, after the last, to an edge. */
struct lookup {
    struct way *hint; /* where it last found its line */
    uint32_t offset, mask;
    uint8_t cache, slot;
    bool fill, drop;
    struct lookup *next[2];
    struct edge *edge[2];
    struct lookup *parent;
    struct way *set, *set_end; /* where its line can be, if its address is constant and it never fills */
};

/* What shows that a look-up of a constant address would go as it did: the way
 * that it hit or, if it missed, its cache's fills. */
struct witness {
    struct way *way;
    uint64_t tag;
};

/* Sets captured[slot] to the sum plus offset. */
struct capture {
    uint32_t offset;
    struct sum sum;
    uint8_t slot;
};

/* Instructions, their parts in CPICNT and LSUCNT, and their waits for flash. */
struct counts {
    uint32_t part[4];
};

/* A node is straight code with all that decides its cost, but for how it
 * ends. An edge is one way to end it and to begin the next. Edges that differ
 * only in what the caches answered hang from the first one's look-ups, and
 * share its guards and captures. */
struct node {
    /* The edges last found for two keys, with copies of what a hook would otherwise wait for. */
    struct shortcut {
        uint64_t key; /* NO_KEY until it is set */
        struct edge *edge;
        struct node *to;
    } shortcuts[2];
    struct edge *first;
    uint32_t id;
    uint32_t mrs_value;       /* what its MRS reads */
    uint32_t body, body_size; /* its IT block, for the plain way */
    uint32_t reads;           /* the registers that its edges read, for the plain way */
};

struct edge {
    uint64_t key; /* address | block size << 32 | passed << 48 */
    struct edge *other;
    struct node *to;
    struct counts counts; /* of the code behind */
    uint32_t cycles;      /* of the code behind */
    uint32_t span;        /* the last cycle ahead at which an exception could cut in */
    int32_t depth;        /* how far the code ahead lowers SP, if lowers_sp */
    /* A guard on one register, which may be one that always holds. The others are in guards. */
    struct range range;
    uint8_t reg;
    uint8_t flags, guard_count, capture_count;
    bool lowers_sp;
    bool cached;     /* it has look-ups or captures */
    bool involved;   /* that, or it has other guards */
    bool two_ranges; /* its one other guard is a range, of which second is a copy */
    struct guard second;
    struct guard *guards;
    struct lookup *lookups;
    struct capture *captures;
    struct log_record *behind, *ahead;
    struct node *from;
    /* While each witness has its tag, the look-ups lead to usual again. */
    struct edge *usual;
    struct witness witnesses[WITNESSES];
};

/* What a hook does for an instruction that Unicorn took for a NOP. With a
 * width it stores regs at address + offset, and then adds step to the base.
 * Without, it sets regs[0] to the node's value or a constant. */
struct substitute {
    struct engine *engine;
    uc_cb_hookcode_t store;
    struct sum address;
    uint32_t offset, step, constant;
    uint8_t hooked, from_node, reg_count, width;
    uint8_t regs[REG_PC];
};

/* An instruction that the translator treats specially. */
struct patch_site {
    struct substitute *substitute;
    uint32_t address;
    uint8_t size, nop_size, hooked;
};

struct bank {
    uint32_t base, size;
    uint8_t *data, *dirty, *code;
};

/* An attempt to prove that a loop changes nothing. */
struct spin {
    struct edge *anchor;
    uint64_t since, next, backoff;
    struct counts counts;
    uint32_t hops, turns, log_size;
    uint32_t regs[REG_COUNT + FLOAT_REGS];
    bool described; /* caches[turns % 2] is how the turn found the caches */
    uint32_t caches[2][CACHES * (1 + MAX_CACHE_LINES)];
};

struct engine {
    uint8_t slots[SLOTS_SIZE]; /* first, to start on a page */

    struct node *node;
    uint32_t *live; /* r0 to r14: where Unicorn keeps them or, the plain way, regs */
    uint64_t now, limit, passed;
    struct counts counts;
    uint32_t stack_low;
    uint32_t changed; /* not zero once a store has changed memory */
    struct bank bank;  /* the one last stored to */
    uint64_t uses; /* of any cache */
    uint32_t captured[NO_SLOT + 1];
    struct way no_witness; /* pads an edge's witnesses */
    bool filled; /* a cache has taken or dropped a line */

    /* While Go makes an edge: the look-up, if any, whose answer led nowhere, and
     * the edge at the root of its tree. Go leaves the new edge in linked. */
    bool fork_hit;
    struct lookup *fork;
    struct edge *fork_root, *linked;

    uint64_t deadline, pause;
    uint64_t skipped[4]; /* counts of the loop turns jumped over */
    bool plain, fpu, skip_idle, masked_pending, unmasked, code_changed, translating;
    uint32_t reason;

    uc_engine *uc;
    uintptr_t host;
    uc_hook passed_hook, site_hook;
    uint32_t dead_hooks, patch_count, patched_size;
    struct patch_site patches[MAX_PATCHES], *patch;
    uint8_t *patched, original[4];
    uint32_t regs[REG_COUNT], synced[REG_COUNT], floats[FLOAT_REGS];
    struct spin spin;
    struct edge *found[1 << FOUND_BITS]; /* by node and key, for nodes with many edges */
    uint32_t bank_count;
    struct bank banks[MAX_BANKS];
    uint32_t log_size, log[LOG_WORDS + 2 * (3 + MAX_READS)];
    struct cache caches[CACHES];
    struct way no_way; /* the hint of a look-up that drops its line */
};

uc_err engine_open(struct engine *e, int model);
uc_err engine_prepare(struct engine *e);
uc_err engine_map(struct engine *e, uint32_t index);
void engine_run(uintptr_t engine);
bool engine_execute(struct engine *e, uint32_t slot, uint32_t size, uint32_t writes);
void engine_flush(struct engine *e, uint32_t address, uint32_t size);
void engine_float(struct engine *e, uint32_t *regs, uint32_t first, uint32_t count, bool write);
void engine_read_regs(struct engine *e, uint32_t *into, uint32_t mask);
void engine_write_reg(struct engine *e, uint32_t index, uint32_t value);
uint8_t engine_operand_class(uint32_t x);
void engine_cache_fill(struct engine *e, uint32_t id, uint32_t address);
bool engine_cache_drop(struct engine *e, uint32_t id, uint32_t address);

#endif
