/* Runs the experiments that the arguments name, or all that end by themselves. */
#include <string.h>

#include "bench.h"

static const struct experiment {
    const char *name;
    void (*run)(void);
    bool needs_irq; /* it waits for IRQ 0, which the host raises */
} experiments[] = {
    {"queue", experiment_queue, false},
    {"phases", experiment_phases, false},
    {"semaphore", experiment_semaphore, false},
    {"waiters", experiment_waiters, false},
    {"switch", experiment_switch, false},
    {"mutex", experiment_mutex, false},
    {"inheritance", experiment_inheritance, false},
    {"futex", experiment_futex, false},
    {"spin", experiment_spin, false},
    {"lightweight", experiment_lightweight, false},
    {"event", experiment_event, false},
    {"fifo", experiment_fifo, false},
    {"spinlock", experiment_spinlock, false},
    {"wake-flag", experiment_wake_flag, true},
    {"wake-counter", experiment_wake_counter, true},
};

static void run(const struct experiment *experiment)
{
    experiment->run();
    bench_trial(NULL, 0);
    bench_cancel(); /* so that no experiment depends on those before it */
}

static const struct experiment *find(const char *name)
{
    for (unsigned i = 0; i < LENGTH(experiments); i++)
        if (!strcmp(experiments[i].name, name))
            return &experiments[i];
    board_printf("no experiment is named %s\n", name);
    board_exit(2);
}

static void bench(void *unused)
{
    (void)unused;
    for (unsigned n = 1; *board_argument(n); n++)
        run(find(board_argument(n)));
    if (!*board_argument(1))
        for (unsigned i = 0; i < LENGTH(experiments); i++)
            if (!experiments[i].needs_irq)
                run(&experiments[i]);
    board_exit(0);
}

int main(void)
{
    static rtos_task task;
    static RTOS_STACK(stack, 1024);
    OK(rtos_task_create(&task, "bench", bench, NULL, BENCH_PRIORITY, stack, sizeof stack));
    return rtos_start(0);
}
