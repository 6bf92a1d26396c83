/* Mars Pathfinder: while "weather" holds the bus that "control" needs, "radio"
 * runs. Each name and the kind of mutex can be set with -D. */
#include "board.h"
#include "rtos.h"

#ifndef URGENT
#define URGENT "control"
#endif
#ifndef MIDDLE
#define MIDDLE "radio"
#endif
#ifndef MUTEX
#define MUTEX RTOS_MUTEX_NO_INHERIT
#endif

static rtos_mutex bus;
static rtos_queue readings;
static RTOS_QUEUE_STORAGE(storage, sizeof(uint32_t), 4);
static rtos_task tasks[3];
static uint64_t stacks[3][128];
volatile uint32_t steered;

static __attribute__((noipa)) void work(uint32_t turns)
{
    while (turns--)
        __asm__ volatile("nop");
}

static void control(void *arg)
{
    (void)arg;
    rtos_sleep(2);
    work(150);
    rtos_mutex_lock(&bus, RTOS_FOREVER);
    uint32_t reading;
    while (rtos_queue_receive(&readings, &reading, RTOS_NO_WAIT) == RTOS_OK)
        steered = reading;
    work(200);
    rtos_mutex_unlock(&bus);
    rtos_sleep(2);
    board_exit(0);
}

static void radio(void *arg)
{
    (void)arg;
    rtos_sleep(3);
    work(2600);
    rtos_sleep(100);
}

static void weather(void *arg)
{
    (void)arg;
    rtos_sleep(1);
    rtos_mutex_lock(&bus, RTOS_FOREVER);
    for (uint32_t reading = 10; reading <= 30; reading += 10) {
        work(650);
        rtos_queue_send(&readings, &reading, RTOS_NO_WAIT);
    }
    rtos_mutex_unlock(&bus);
    rtos_sleep(100);
}

int main(void)
{
    rtos_mutex_init(&bus, MUTEX);
    rtos_queue_init(&readings, storage, sizeof(uint32_t), 4);
    rtos_task_create(&tasks[0], URGENT, control, NULL, 3, stacks[0], sizeof stacks[0]);
    rtos_task_create(&tasks[1], MIDDLE, radio, NULL, 2, stacks[1], sizeof stacks[1]);
    rtos_task_create(&tasks[2], "weather", weather, NULL, 1, stacks[2], sizeof stacks[2]);
    return rtos_start(2500);
}
