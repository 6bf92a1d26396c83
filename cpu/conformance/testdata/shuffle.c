/* Seeded random programs of priorities, masks and pends. Each prints one line:
 * what it did, which handlers ran, and what the NVIC showed. Nothing depends
 * on time, so every correct core prints the same. */
#define V7 (__ARM_ARCH >= 7)
#define DO(code, ...) __asm__ volatile(code "; isb" ::__VA_ARGS__ : "memory")
#define MRS(reg) ({ uint32_t v_; __asm__ volatile("mrs %0, " #reg : "=r"(v_)); v_; })

static uint32_t seed, steps_left, negative; /* negative: NMI and HardFault handlers now active */
static char line[6000], *at = line;

static uint32_t below(uint32_t n) { return ((seed = seed * 1664525 + 1013904223) >> 16) * n >> 16; }

static NOINLINE void record(char what, uint32_t v)
{
    *at++ = ' ', *at++ = what;
    for (int shift = 28; shift >= 0; shift -= 4)
        if (v >> shift || !shift)
            *at++ = "0123456789abcdef"[v >> shift & 15];
}

static void set_priority(uint32_t number, uint32_t priority)
{
    uint32_t address = number < 16 ? 0xE000ED14 + number : 0xE000E3F0 + number, shift = address % 4 * 8;
    record('P', number << 8 | priority);
    REG(address & ~3) = (REG(address & ~3) & ~(0xFF << shift)) | priority << shift;
}

static NOINLINE void step(void)
{
    static const uint8_t numbers[] = {11, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23};
    uint32_t level = below(4) << 6 | below(2) << 5 | below(2), irqs = below(256), faultmask = 0;
    irqs &= below(256);
#if V7
    faultmask = MRS(faultmask);
#endif
    steps_left--;
    switch (below(V7 ? 24 : 17)) {
    case 0: case 1: case 2: set_priority(numbers[below(sizeof numbers)], level); break;
    case 3: case 4: case 5: case 6: record('I', irqs), NVIC_ISPR = irqs; break;
    case 7: record('C', irqs), NVIC_ICPR = irqs; break;
    case 8: record('E', irqs), NVIC_ISER = irqs; break;
    case 9: record('D', irqs), NVIC_ICER = irqs; break;
    case 10: record('M', 1); DO("cpsid i"); break;
    case 11: case 12: record('M', 0); DO("cpsie i"); break;
    case 13: level = 1u << (25 + below(4)), record('W', level), SCB_ICSR = level; break;
    case 14: if (!below(3)) record('N', 0), SCB_ICSR = 1u << 31; break;
    case 15: if (!negative && !faultmask) { record('S', 0); DO("svc 0"); } break;
    case 16: record('=', (SCB_ICSR & 0x944001FF) ^ NVIC_ISPR << 12); break;
#if V7
    case 17: record('B', level); DO("msr basepri, %0", "r"(level)); break;
    case 18: record('X', level); DO("msr basepri_max, %0", "r"(level)); break;
    case 19: record('B', 0); DO("msr basepri, %0", "r"(0)); break;
    case 20: if (!negative) { record('F', 1); DO("cpsid f"); } break;
    case 21: record('F', 0); DO("cpsie f"); break;
    case 22: level = below(8), record('G', level), SCB_AIRCR = 0x05FA0000 | level << 8; break;
    case 23: record('A', NVIC_IABR << 24 | faultmask << 20 | MRS(basepri) << 12 | (SCB_SHCSR & 0xFFF)); break;
#endif
    }
    DO("dsb");
}

static void handler(void)
{
    uint32_t number = MRS(ipsr);
    record('(', number << 4 | ((uint32_t)__builtin_return_address(0) & 15));
    negative += number < 4;
    for (uint32_t n = below(5); n && steps_left; n--)
        step();
    negative -= number < 4;
    record(')', number);
}
#define HANDLES(name) void name##_Handler(void) __attribute__((alias("handler")));
HANDLES(NMI) HANDLES(HardFault) HANDLES(SVC) HANDLES(PendSV) HANDLES(SysTick)
HANDLES(IRQ0) HANDLES(IRQ1) HANDLES(IRQ2) HANDLES(IRQ3) HANDLES(IRQ4) HANDLES(IRQ5) HANDLES(IRQ6) HANDLES(IRQ7)

int main(void)
{
    for (uint32_t program = 0; program < PROGRAMS; program++) {
        seed = program * 2654435761u, steps_left = 60;
        NVIC_ISER = 0xFF;
        while (steps_left)
            step();
#if V7
        DO("msr basepri, %0; cpsie f", "r"(0));
#endif
        DO("cpsie i");
        NVIC_ICPR = 0xFF;
        *at++ = '\n', *at = 0;
        print(at = line);
    }
    return 0;
}
