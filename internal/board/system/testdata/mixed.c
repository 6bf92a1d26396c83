/* A little of everything that the replay treats specially, under a fast tick. */
#include <string.h>

volatile uint32_t ticks, watched, sum;
static uint8_t bytes[256];
static const uint16_t table[16] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3};
static struct link {
    const struct link *next;
    uint32_t value;
} ring[4];
static const struct link in_flash = {&ring[0], 7};
struct wide {
    uint32_t words[9];
} from, to;

NOINLINE uint32_t leaf(uint32_t x) { return x * 2654435761u >> 3; }
NOINLINE uint32_t tail(uint32_t x) { return leaf(x ^ table[x & 15]); }
NOINLINE uint32_t recursive(uint32_t n) { return n < 2 ? n : recursive(n - 1) ^ leaf(recursive(n - 2)); }
NOINLINE double soft(double x, int i) { return x * 0.75 + i / 3.0; }
NOINLINE float hard(float x, int i) { return x * 0.5f + 7.0f / (float)(i + 1); }

NOINLINE uint32_t choose(uint32_t x)
{
    switch (x % 7) {
    case 0: return x / (ticks + 1);
    case 1: return (uint32_t)((int64_t)(int32_t)x * (int32_t)sum >> 20);
    case 2: return (uint32_t)((int32_t)x / -(int32_t)(x % 1000 + 2));
    case 3: return x > 1000000 ? x - 5 : x + 9;
    case 4: return tail(x);
    case 5: return recursive(x % 5);
    }
    return x;
}

/* SP ignores its low bits. */
NOINLINE uint32_t odd_stack(uint32_t x)
{
    uint32_t seen, saved;
    __asm__ volatile("mov %1, sp; mov %0, sp; add %0, %2; mov sp, %0; mov %0, sp; mov sp, %1"
                     : "=&l"(seen), "=&l"(saved)
                     : "l"(x & 3));
    CHECK_EQ(seen, saved);
    return x;
}

NOINLINE void critical(uint32_t x)
{
    uint32_t saved;
    __asm__ volatile("mrs %0, primask; cpsid i" : "=r"(saved)::"memory");
    watched += x;
    __asm__ volatile("msr primask, %0" ::"r"(saved) : "memory");
#if __ARM_ARCH >= 7
    __asm__ volatile("mrs %0, basepri; msr basepri_max, %1; isb" : "=&r"(saved) : "r"(x & 0xC0) : "memory");
    __atomic_fetch_add(&sum, saved + 1, __ATOMIC_RELAXED);
    __asm__ volatile("msr basepri, %0" ::"r"(saved) : "memory");
#endif
}

void SysTick_Handler(void)
{
    if (++ticks % 4 == 0)
        SCB_ICSR = 1 << 28;
}

void PendSV_Handler(void) { sum += tail(ticks) + (uint32_t)hard(1.0f, (int)ticks); }
void IRQ3_Handler(void) { sum ^= ticks; }

int main(void)
{
    for (int i = 0; i < 4; i++)
        ring[i] = (struct link){i == 3 ? &in_flash : &ring[i + 1], (uint32_t)i};
    SCB_SHPR(14) = 0xC0;
    SCB_SHPR(15) = 0x80;
    NVIC_ISER = 1 << 3;
    SYST_RVR = 1008;
    SYST_CSR = 7;
    const struct link *p = ring;
    double d = 1;
    float f = 1;
    for (uint32_t i = 0, x = 1; i < 120; i++) {
        uint32_t word;
        x = choose(odd_stack(leaf(x + i)));
        memcpy(bytes + x % 200, &x, 4);
        memcpy(&word, bytes + i % 200, 4);
        from.words[i % 9] = word;
        to = from;
        p = p->next;
        critical(x + p->value + to.words[x % 9]);
        d = soft(d, (int)i);
        f = hard(f, (int)i);
        if (i % 64 == 0)
            for (uint32_t seen = ticks; ticks < seen + 4;) {
            }
        if (i % 50 == 0)
            __asm__ volatile("wfi");
    }
    print_hex(watched + sum + (uint32_t)d + (uint32_t)f);
    return 0;
}
