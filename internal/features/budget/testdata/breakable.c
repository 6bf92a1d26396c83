/* A healthy application with a list of ways to break it. A test makes another
 * build by changing `setup` in the ELF. */
#include "board.h"
#include "rtos.h"

enum { SPIN_IN_CALL, MASK_FOR_EVER, STARVE, LOSE_WAKE, RESET, EXIT_EARLY, SLOW_HANDLER, SLOW_TASK, FAULTS };

static const volatile struct {
    char marker[8];
    uint32_t timer_period, control_ticks, work;
    uint32_t victim, amount;
    uint32_t from_tick[FAULTS];
} setup = {.marker = "<setup>"};

static rtos_semaphore sample;
static volatile uint32_t sink, lost;

static bool broken(unsigned fault, unsigned who)
{
    return (rtos_now() >= setup.from_tick[fault]) & (who == setup.victim);
}

static void work(unsigned turns)
{
    while (turns--)
        sink++;
}

void BOARD_TIMER0_HANDLER(void)
{
    bool woken = false;
    board_timer_acknowledge(0);
    if (broken(SLOW_HANDLER, setup.victim))
        work(1 + setup.amount % 8);
    if (broken(LOSE_WAKE, setup.victim) && lost++ < setup.amount)
        return;
    rtos_semaphore_give_isr(&sample, &woken);
    rtos_yield_from_isr(woken);
}

__attribute__((noipa)) void step(unsigned who)
{
    while (broken(SPIN_IN_CALL, who)) {
    }
    work(20);
}

static void task(void *arg)
{
    unsigned who = (unsigned)arg;
    for (rtos_ticks last = rtos_now();;) {
        if (broken(STARVE, who))
            ; /* it no longer waits */
        else if (who == 0)
            sink = rtos_semaphore_take(&sample, RTOS_FOREVER);
        else
            rtos_sleep_until(&last, who == 1 ? setup.control_ticks : 2);
        step(who);
        work(broken(SLOW_TASK, who) ? 4 * setup.work : setup.work);
        if (broken(MASK_FOR_EVER, who))
            rtos_critical_enter();
        if (broken(RESET, who))
            BOARD_REGISTER(0xE000ED0C) = 0x05FA0004;
        if (broken(EXIT_EARLY, who))
            board_exit(0);
    }
}

int main(void)
{
    static rtos_task tasks[3];
    static RTOS_STACK(stacks[3], 512);
    static const char *const names[] = {"filter", "control", "logger"};
    rtos_semaphore_init_binary(&sample);
    for (unsigned i = 0; i < 3; i++)
        rtos_task_create(&tasks[i], names[i], task, (void *)i, 3 - i, stacks[i], sizeof stacks[i]);
    board_irq_enable(BOARD_TIMER_IRQ(0), 0x80);
    board_timer_start(0, setup.timer_period);
    return rtos_start(10000);
}
