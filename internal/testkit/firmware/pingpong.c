/* Two tasks pass a number to and fro for ever. */
#include "board.h"
#include "rtos.h"

static rtos_queue queues[2];
static uint32_t storage[2];
static rtos_task tasks[2];
static uint64_t stacks[2][128];

static void player(void *arg)
{
    uint32_t me = (uintptr_t)arg, ball = 0;
    for (;; ball++) {
        rtos_queue_send(&queues[!me], &ball, RTOS_FOREVER);
        rtos_queue_receive(&queues[me], &ball, RTOS_FOREVER);
    }
}

int main(void)
{
    for (uintptr_t i = 0; i < 2; i++) {
        rtos_queue_init(&queues[i], &storage[i], sizeof storage[i], 1);
        rtos_task_create(&tasks[i], i ? "pong" : "ping", player, (void *)i, 1 + i, stacks[i], sizeof stacks[i]);
    }
    return rtos_start(25000);
}
