/* Two tasks and a queue: a sensor sends samples, and a logger adds them up. */
#include "board.h"
#include "rtos.h"

#define TICK_HZ 1000
#define BURSTS 25
#define BURST_LENGTH 4

struct sample {
    uint32_t time;
    int32_t x, y, z;
};

static rtos_queue samples;
static RTOS_QUEUE_STORAGE(sample_storage, sizeof(struct sample), 8);

static rtos_task sensor_task, logger_task;
static RTOS_STACK(sensor_stack, 1024);
static RTOS_STACK(logger_stack, 1024);

static void check(rtos_status status, const char *what)
{
    if (status != RTOS_OK) {
        board_printf("%s failed: %d\n", what, status);
        board_exit(1);
    }
}

/* The kernel calls this for a mistake that no result can tell, such as an overrun stack. */
void rtos_error_hook(rtos_status error, rtos_task *task)
{
    check(error, task ? task->name : "the kernel");
}

static void sensor(void *arg)
{
    (void)arg;
    rtos_ticks last = rtos_now();
    for (int burst = 0; burst < BURSTS; burst++) {
        check(rtos_sleep_until(&last, 1), "sleep");
        for (int i = 0; i < BURST_LENGTH; i++) {
            struct sample sample = {rtos_now(), burst, i, 1};
            check(rtos_queue_send(&samples, &sample, RTOS_NO_WAIT), "send");
        }
    }
}

static void logger(void *arg)
{
    (void)arg;
    int total = 0;
    for (int n = 0; n < BURSTS * BURST_LENGTH; n++) {
        struct sample sample;
        check(rtos_queue_receive(&samples, &sample, 10), "receive");

        RTOSEMU_BEGIN("add"); /* a region: rtosemu reports what it costs */
        total += sample.x + sample.y + sample.z;
        RTOSEMU_END("add");
    }
    board_printf("%d samples, total %d\n", BURSTS * BURST_LENGTH, total);
    board_exit(0);
}

int main(void)
{
    check(rtos_queue_init(&samples, sample_storage, sizeof(struct sample), 8), "queue");
    check(rtos_task_create(&sensor_task, "sensor", sensor, NULL, 2, sensor_stack,
                           sizeof sensor_stack), "sensor");
    check(rtos_task_create(&logger_task, "logger", logger, NULL, 1, logger_stack,
                           sizeof logger_stack), "logger");
    return rtos_start(BOARD_CLOCK_HZ / TICK_HZ);
}
