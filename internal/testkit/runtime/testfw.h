/* Included before every C test program: output, checks and system registers. */
#ifndef TESTFW_H
#define TESTFW_H
#include <stdint.h>

#define REG(address) (*(volatile uint32_t *)(address))
#define REG8(address) (*(volatile uint8_t *)(address))
#define NOINLINE __attribute__((noipa))

#define SYST_CSR REG(0xE000E010)
#define SYST_RVR REG(0xE000E014)
#define SYST_CVR REG(0xE000E018)
#define NVIC_ISER REG(0xE000E100)
#define NVIC_ICER REG(0xE000E180)
#define NVIC_ISPR REG(0xE000E200)
#define NVIC_ICPR REG(0xE000E280)
#define NVIC_IABR REG(0xE000E300)
#define NVIC_IPR(irq) REG8(0xE000E400 + (irq))
#define SCB_ICSR REG(0xE000ED04)
#define SCB_VTOR REG(0xE000ED08)
#define SCB_AIRCR REG(0xE000ED0C)
#define SCB_SCR REG(0xE000ED10)
#define SCB_CCR REG(0xE000ED14)
#define SCB_SHPR(exception) REG8(0xE000ED14 + (exception))
#define SCB_SHCSR REG(0xE000ED24)
#define SCB_CFSR REG(0xE000ED28)
#define SCB_HFSR REG(0xE000ED2C)
#define SCB_MMFAR REG(0xE000ED34)
#define SCB_BFAR REG(0xE000ED38)
#define SCB_CPACR REG(0xE000ED88)
#define DWT_CTRL REG(0xE0001000)
#define DWT_CYCCNT REG(0xE0001004)

void testfw_exit(int code) __attribute__((noreturn));

static inline uint32_t semihost(uint32_t op, const void *arg)
{
    register uint32_t r0 __asm__("r0") = op;
    register const void *r1 __asm__("r1") = arg;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static inline void print(const char *text) { semihost(4, text); }

static inline void print_in_base(uint32_t v, uint32_t base)
{
    char digits[11], *p = digits + 10;
    *p = 0;
    do
        *--p = "0123456789abcdef"[v % base];
    while (v /= base);
    print(p);
}

static inline void print_hex(uint32_t v) { print_in_base(v, 16); }
static inline void print_dec(uint32_t v) { print_in_base(v, 10); }

static __attribute__((noinline, unused)) void check_failed(int line, const char *what, uint32_t got, uint32_t want)
{
    print("line ");
    print_dec(line);
    print(": ");
    print(what);
    print(" is 0x");
    print_hex(got);
    print(", want 0x");
    print_hex(want);
    print("\n");
    testfw_exit(1);
}

/* Prints the line and both values, and exits with 1, unless they are equal. */
#define CHECK_EQ(got, want)                                        \
    do {                                                           \
        uint32_t got_ = (uint32_t)(got), want_ = (uint32_t)(want); \
        if (got_ != want_)                                         \
            check_failed(__LINE__, #got, got_, want_);             \
    } while (0)
#define CHECK(condition) CHECK_EQ(!!(condition), 1)

#endif
