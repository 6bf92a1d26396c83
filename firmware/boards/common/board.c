/* What every board has: printf, the exit, interrupts, and the C library's ways
 * out. A board's own board.c includes this file, and defines console_write(). */
#include <stdarg.h>
#include <stddef.h>

static void console_write(const char *text, size_t size);

/* Arm's semihosting operations. */
enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_GET_CMDLINE = 0x15, SYS_EXIT_EXTENDED = 0x20 };

static int semihost(int operation, const void *block)
{
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = block;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

void board_exit(int code)
{
    const uint32_t block[] = {0x20026 /* ADP_Stopped_ApplicationExit */, (uint32_t)code};
    for (;;)
        semihost(SYS_EXIT_EXTENDED, block);
}

struct line {
    size_t size;
    char text[80];
};

static void put(struct line *line, char c)
{
    if (line->size == sizeof line->text) {
        console_write(line->text, line->size);
        line->size = 0;
    }
    line->text[line->size++] = c;
}

static void put_number(struct line *line, uint32_t value, unsigned base, char sign, int width,
                       char pad)
{
    char digits[11];
    int count = 0;
    do
        digits[count++] = "0123456789abcdef"[value % base];
    while (value /= base);
    if (sign && pad == '0') {
        put(line, sign);
        width--;
    } else if (sign) {
        digits[count++] = sign;
    }
    for (; width > count; width--)
        put(line, pad);
    while (count)
        put(line, digits[--count]);
}

void board_printf(const char *format, ...)
{
    struct line line;
    line.size = 0;
    va_list args;
    va_start(args, format);
    for (const char *f = format; *f; f++) {
        if (*f != '%' || !f[1]) {
            put(&line, *f);
            continue;
        }
        char pad = *++f == '0' ? '0' : ' ';
        int width = 0;
        for (; *f >= '0' && *f <= '9'; f++)
            width = width * 10 + *f - '0';
        while (*f == 'l' || *f == 'z') /* all are 32 bits */
            f++;
        if (*f == 'd') {
            int value = va_arg(args, int);
            uint32_t magnitude = value < 0 ? -(uint32_t)value : (uint32_t)value;
            put_number(&line, magnitude, 10, value < 0 ? '-' : 0, width, pad);
        } else if (*f == 'u' || *f == 'x') {
            put_number(&line, va_arg(args, unsigned), *f == 'u' ? 10 : 16, 0, width, pad);
        } else if (*f == 's') {
            const char *text = va_arg(args, const char *);
            for (const char *c = text; *c; c++)
                width--;
            for (; width > 0; width--)
                put(&line, ' ');
            while (*text)
                put(&line, *text++);
        } else if (*f) {
            put(&line, *f == 'c' ? (char)va_arg(args, int) : *f);
        } else {
            break;
        }
    }
    va_end(args);
    console_write(line.text, line.size);
}

const char *board_argument(unsigned n)
{
    static char text[512];
    static size_t size;
    if (!size) {
        uintptr_t block[] = {(uintptr_t)text, sizeof text - 1};
        if (semihost(SYS_GET_CMDLINE, block) != 0)
            return "";
        for (; text[size]; size++)
            if (text[size] == ' ')
                text[size] = 0;
    }
    size_t at = 0;
    for (; n && at < size; at++)
        if (!text[at])
            n--;
    return text + at;
}

#define NVIC_ISER ((volatile uint32_t *)0xE000E100)
#define NVIC_ISPR ((volatile uint32_t *)0xE000E200)
#define NVIC_IPR ((volatile uint32_t *)0xE000E400) /* by the word, for ARMv6-M */

void board_irq_enable(unsigned irq, unsigned priority)
{
    unsigned shift = irq % 4 * 8;
    NVIC_IPR[irq / 4] = (NVIC_IPR[irq / 4] & ~(0xFFu << shift)) | (priority & 0xFF) << shift;
    NVIC_ISER[irq / 32] = 1u << irq % 32;
}

void board_irq_pend(unsigned irq)
{
    NVIC_ISPR[irq / 32] = 1u << irq % 32;
    __asm__ volatile("dsb\n isb" ::: "memory");
}

/* What newlib needs for printf, malloc and exit. */

int _write(int file, const char *text, int size)
{
    (void)file;
    console_write(text, (size_t)size);
    return size;
}

__attribute__((weak)) void *_sbrk(ptrdiff_t more)
{
    extern char __bss_end[], __heap_end[];
    static char *top;
    if (!top)
        top = __bss_end;
    if (more > __heap_end - top)
        return (void *)-1;
    top += more;
    return top - more;
}

void _exit(int code)
{
    board_exit(code);
}
