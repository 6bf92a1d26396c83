#include "board.h"
#include "rtos.h"

static rtos_queue queue;
static RTOS_QUEUE_STORAGE(storage, sizeof(int), 2);
static rtos_task tasks[2];
static RTOS_STACK(stacks[2], 1024);
volatile int total, code = 3, hang;

__attribute__((noipa)) void add(int n)
{
    total += n;
    __asm__ volatile(".global added\nadded: nop");
}

static void consumer(void *unused)
{
    (void)unused;
    for (int n;;) {
        rtos_queue_receive(&queue, &n, RTOS_FOREVER);
        add(n);
    }
}

static void producer(void *unused)
{
    (void)unused;
    for (int n = 1; n <= 20; n++) {
        rtos_queue_send(&queue, &n, RTOS_FOREVER);
        rtos_sleep(n & 1);
    }
    while (hang)
        hang = hang % 1000 + 1;
    board_exit(code);
}

int main(void)
{
    rtos_queue_init(&queue, storage, sizeof(int), 2);
    rtos_task_create(&tasks[0], "producer", producer, NULL, 1, stacks[0], sizeof stacks[0]);
    rtos_task_create(&tasks[1], "<con&sumer>\033", consumer, NULL, 2, stacks[1], sizeof stacks[1]);
    return rtos_start(700);
}
