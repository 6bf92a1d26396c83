/* A second copy of the kernel's fast paths, with the phases of a queue call
 * marked. Every other experiment times the copy that users link: a mark is no
 * instruction, but GCC counts its lines when it chooses a branch's length. */
#define RTOS_PHASE_BEGIN_(name) RTOSEMU_BEGIN(name)
#define RTOS_PHASE_END_(name) RTOSEMU_END(name)
#include "rtosemu.h"

#define rtos_queue_send marked_send
#define rtos_queue_receive marked_receive
#define rtos_queue_send_isr marked_send_isr
#define rtos_queue_receive_isr marked_receive_isr
#define rtos_semaphore_give_isr marked_give_isr
#define rtos_semaphore_give marked_give
#define rtos_semaphore_take marked_take
#define rtos_mutex_lock marked_lock
#define rtos_mutex_unlock marked_unlock
#define rtos_yield marked_yield
#include "../kernel/fast.c"

#include "bench.h"

void experiment_phases(void)
{
    static rtos_queue queue;
    static uint32_t item[4];
    static RTOS_QUEUE_STORAGE(storage, sizeof item, ROUNDS);
    OK(rtos_queue_init(&queue, storage, sizeof item, ROUNDS));
    bench_trial("phases", sizeof item);
    REPEAT(ROUNDS)
        OK(marked_send(&queue, item, RTOS_FOREVER));
    REPEAT(ROUNDS)
        OK(marked_receive(&queue, item, RTOS_FOREVER));
}
