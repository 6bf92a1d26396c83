/* Two tasks pass a message back and forth ROUNDS times, with two switches a
 * round. With PAUSE, each round also sleeps that many ticks, and the third
 * task spins as FreeRTOS's idle task does. */
#include "board.h"
#include "rtos.h"

struct message { uint32_t number, payload[3]; };

static rtos_queue there, back;
static RTOS_QUEUE_STORAGE(there_storage, sizeof(struct message), 4);
static RTOS_QUEUE_STORAGE(back_storage, sizeof(struct message), 4);
static rtos_task tasks[3];
static RTOS_STACK(stacks[3], 1024);

static void ping(void *unused)
{
    struct message m = {0, {1, 2, 3}};
    (void)unused;
    for (int round = 0; round < ROUNDS; round++) {
        rtos_queue_send(&there, &m, RTOS_FOREVER);
        rtos_queue_receive(&back, &m, RTOS_FOREVER);
#ifdef PAUSE
        rtos_sleep(PAUSE);
#endif
    }
    board_printf("%u done\n", (unsigned)m.number);
    board_exit(m.number != ROUNDS);
}

static void pong(void *unused)
{
    (void)unused;
    for (struct message m;;) {
        rtos_queue_receive(&there, &m, RTOS_FOREVER);
        m.number++;
        rtos_queue_send(&back, &m, RTOS_FOREVER);
    }
}

static void idle(void *unused)
{
    static volatile uint32_t tasks_to_clean_up, others_ready;
    (void)unused;
    for (;;)
        if (tasks_to_clean_up || others_ready > 1)
            rtos_yield();
}

int main(void)
{
    rtos_queue_init(&there, there_storage, sizeof(struct message), 4);
    rtos_queue_init(&back, back_storage, sizeof(struct message), 4);
    rtos_task_create(&tasks[0], "ping", ping, NULL, 2, stacks[0], sizeof stacks[0]);
    rtos_task_create(&tasks[1], "pong", pong, NULL, 3, stacks[1], sizeof stacks[1]);
    rtos_task_create(&tasks[2], "spinner", idle, NULL, 1, stacks[2], sizeof stacks[2]);
    return rtos_start(BOARD_CLOCK_HZ / 1000);
}
