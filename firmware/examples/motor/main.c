/* A motor drive on an STM32F4. Its promises are the budgets in rtosemu.toml:
 * the motor reacts within 50 us of the sensor on PA0, the control loop never
 * misses its millisecond, and the shell on USART2 answers. */
#include <string.h>

#include "board.h"
#include "rtos.h"

#define RCC_APB2ENR BOARD_REGISTER(0x40023844)
#define EXTI_IMR BOARD_REGISTER(0x40013C00)
#define EXTI_RTSR BOARD_REGISTER(0x40013C08)
#define EXTI_PR BOARD_REGISTER(0x40013C14)
#define GPIOA_MODER BOARD_REGISTER(0x40020000)
#define GPIOA_BSRR BOARD_REGISTER(0x40020018)
#define USART2_DR BOARD_REGISTER(0x40004404)
#define USART2_CR1 BOARD_REGISTER(0x4000440C)
enum { EXTI0_IRQ = 6, USART2_IRQ = 38, COIL_PIN = 5, RXNEIE = 1 << 5, SYSCFGEN = 1 << 14 };

static rtos_queue edges, keys;
static RTOS_QUEUE_STORAGE(edge_storage, sizeof(uint32_t), 4);
static RTOS_QUEUE_STORAGE(key_storage, 1, 16);
static rtos_mutex settings;

static volatile int target_speed = 100, duty;
static volatile uint32_t steps, logged_steps;
/* What the firmware itself sees of its timing, in cycles. */
static volatile uint32_t worst_reaction, longest_period;

/* Defines a function that reads the cycle counter, and marks that instant with an
 * empty region. `--measure sensed..acted` then gives what the firmware sees. */
#define DEFINE_STAMP(name) \
    __attribute__((noipa)) static uint32_t stamp_##name(void) \
    { \
        uint32_t now = board_cycles(); \
        RTOSEMU_BEGIN(#name); \
        RTOSEMU_END(#name); \
        return now; \
    }
DEFINE_STAMP(sensed)
DEFINE_STAMP(acted)

static void require(rtos_status status)
{
    if (status != RTOS_OK) {
        board_printf("PANIC %d\n", status);
        board_exit(1);
    }
}

void EXTI0_IRQHandler(void)
{
    uint32_t seen_at = stamp_sensed();
    bool woken = false;
    EXTI_PR = 1;
    require(rtos_queue_send_isr(&edges, &seen_at, &woken));
    rtos_yield_from_isr(woken);
}

void USART2_IRQHandler(void)
{
    char key = (char)USART2_DR;
    bool woken = false;
    require(rtos_queue_send_isr(&keys, &key, &woken));
    rtos_yield_from_isr(woken);
}

/* Commutates, and returns the time at which it did. */
__attribute__((noipa)) static uint32_t actuate(void)
{
    GPIOA_BSRR = 1u << (++steps % 2 ? COIL_PIN : COIL_PIN + 16);
    return stamp_acted();
}

static void motor(void *arg)
{
    (void)arg;
    for (;;) {
        uint32_t seen_at;
        require(rtos_queue_receive(&edges, &seen_at, RTOS_FOREVER));
        uint32_t reaction = actuate() - seen_at;
        if (reaction > worst_reaction)
            worst_reaction = reaction;
    }
}

static void control(void *arg)
{
    (void)arg;
    rtos_ticks last = rtos_now();
    for (uint32_t turns = 0, previous = 0;; turns++) {
        require(rtos_sleep_until(&last, 1));
        uint32_t now = board_cycles();
        if (turns > 0 && now - previous > longest_period)
            longest_period = now - previous;
        previous = now;

        require(rtos_mutex_lock(&settings, RTOS_FOREVER));
        for (int i = 0; i < 64; i++)
            duty += (target_speed - duty) / 16;
        require(rtos_mutex_unlock(&settings));
    }
}

static void obey(const char *command)
{
    if (strcmp(command, "status") == 0) {
        board_printf("steps %u, reaction %u, period %u\n", (unsigned)steps, (unsigned)worst_reaction,
                     (unsigned)longest_period);
    } else if (strcmp(command, "stop") == 0) {
        require(rtos_mutex_lock(&settings, RTOS_FOREVER));
        target_speed = 0;
        require(rtos_mutex_unlock(&settings));
        board_printf("stopped\n");
    } else {
        board_printf("commands: status, stop\n");
    }
}

static void shell(void *arg)
{
    (void)arg;
    char line[16];
    board_printf("ready\n");
    for (unsigned length = 0;;) {
        require(rtos_queue_receive(&keys, &line[length], RTOS_FOREVER));
        if (line[length] == '\n' || line[length] == '\r') {
            line[length] = '\0';
            if (length > 0)
                obey(line);
            length = 0;
        } else if (length < sizeof line - 1) {
            length++;
        }
    }
}

/* Has nothing to do with the motor, but can hold it up: build with
 * CFLAGS=-DSLOW_LOGGER to see the gate fail. */
static void logger(void *arg)
{
    (void)arg;
    for (;;) {
        require(rtos_sleep(2));
#ifdef SLOW_LOGGER
        uint32_t saved = rtos_critical_enter();
        for (int i = 0; i < 4000; i++)
            logged_steps = steps;
        rtos_critical_exit(saved);
#endif
        logged_steps = steps;
    }
}

static void spawn(const char *name, void (*entry)(void *), unsigned priority)
{
    static rtos_task tasks[4];
    static RTOS_STACK(stacks[4], 1024);
    static unsigned n;
    require(rtos_task_create(&tasks[n], name, entry, NULL, priority, stacks[n], sizeof stacks[n]));
    n++;
}

int main(void)
{
    require(rtos_queue_init(&edges, edge_storage, sizeof(uint32_t), 4));
    require(rtos_queue_init(&keys, key_storage, 1, 16));
    require(rtos_mutex_init(&settings, 0));
    spawn("motor", motor, 4);
    spawn("control", control, 3);
    spawn("shell", shell, 2);
    spawn("logger", logger, 1);

    GPIOA_MODER |= 1u << 2 * COIL_PIN;
    RCC_APB2ENR |= SYSCFGEN;
    EXTI_RTSR = EXTI_IMR = 1; /* rising edges of PA0 */
    board_irq_enable(EXTI0_IRQ, RTOS_KERNEL_IRQ_PRIORITY);
    USART2_CR1 |= RXNEIE;
    board_irq_enable(USART2_IRQ, 0x80);
    return rtos_start(BOARD_CLOCK_HZ / 1000);
}
