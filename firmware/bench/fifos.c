/* The three FIFOs under uneven load, stopped in mid-flight by a timer, and a
 * careless one, to show that the count can find them out of balance. */
#include "bench.h"

#define CAPACITY 8
#define PERIOD 1009 /* cycles between interrupts */
#define PERIODS 1000

static uint32_t slots[CAPACITY];
static rtos_fifo1 fifo1;
static rtos_fifo2 fifo2;
static rtos_fifo3 fifo3;

static unsigned semaphores;
static volatile unsigned periods;
static rtos_events time_up;

/* The mistake: it does not ask whether there is room. */
static MEASURED rtos_status careless_put(uint32_t word)
{
    slots[word % CAPACITY] = word;
    rtos_semaphore_give_isr(&fifo1.size, NULL);
    return RTOS_OK;
}

static void on_period(void)
{
    if (++periods > PERIODS) {
        bench_trial(NULL, 0);
        board_timer_stop(0);
        rtos_events_set_isr(&time_up, 1, NULL);
    } else if (semaphores == 0) {
        careless_put(periods);
    } else if (semaphores == 1) {
        rtos_fifo1_put_isr(&fifo1, periods, NULL);
    } else if (semaphores == 2) {
        rtos_fifo2_put_isr(&fifo2, periods, NULL);
    }
}

/* Mostly brief, but now and then long enough to fill or drain the FIFO. */
static void dawdle(void)
{
    bench_work(bench_random(32));
    for (unsigned until = bench_random(64) ? 0 : periods + 2 * CAPACITY; periods < until;)
        continue;
}

static void produce(unsigned worker)
{
    for (;;) {
        OK(rtos_fifo3_put(&fifo3, worker, RTOS_FOREVER));
        dawdle();
    }
}

static void consume(unsigned worker)
{
    (void)worker;
    for (uint32_t word;; dawdle())
        OK(semaphores <= 1   ? rtos_fifo1_get(&fifo1, &word, RTOS_FOREVER)
           : semaphores == 2 ? rtos_fifo2_get(&fifo2, &word, RTOS_FOREVER)
                             : rtos_fifo3_get(&fifo3, &word, RTOS_FOREVER));
}

static void run(unsigned kind, unsigned consumers, unsigned producers)
{
    semaphores = kind;
    periods = 0;
    for (unsigned worker = 0; worker < consumers + producers; worker++)
        bench_spawn(worker, BENCH_PRIORITY + 1, worker < consumers ? consume : produce);
    bench_trial("fifo", kind);
    bench_note("capacity", CAPACITY);
    bench_every(PERIOD, on_period);
    OK(rtos_events_wait(&time_up, 1, RTOS_EVENTS_CLEAR, NULL, RTOS_FOREVER));
    bench_cancel();
}

void experiment_fifo(void)
{
    OK(rtos_fifo1_init(&fifo1, slots, CAPACITY));
    OK(rtos_fifo2_init(&fifo2, slots, CAPACITY));
    OK(rtos_fifo3_init(&fifo3, slots, CAPACITY));
    OK(rtos_task_set_priority(rtos_task_self(), BENCH_PRIORITY + 2));
    run(1, 1, 0);
    run(2, 2, 0);
    run(3, 2, 2);
    OK(rtos_fifo1_init(&fifo1, slots, CAPACITY));
    run(0, 1, 0);
    OK(rtos_task_set_priority(rtos_task_self(), BENCH_PRIORITY));
}
