/* Stream and message buffers, for one writer and one reader. Neither masks
 * interrupts unless it has to block or to wake the other. Sends and receives
 * return a count of bytes, or a negative rtos_status. */
#ifndef RTOS_STREAM_H
#define RTOS_STREAM_H

#include "base.h"

RTOS_BEGIN_C

/* Only the writer changes head, and only the reader tail. Both count modulo
 * twice the capacity, which tells full from empty with no spare byte. */
typedef struct rtos_stream {
    volatile uint32_t head, tail;
    uint8_t *storage;
    uint32_t capacity, trigger;
    rtos_list reader, writer;
} rtos_stream;

/* A reader that finds the stream empty waits until it holds trigger bytes,
 * which is 1 to capacity. */
rtos_status rtos_stream_init(rtos_stream *stream, void *storage, size_t capacity, size_t trigger);

/* Waits for room for all size bytes, at most the capacity; when the timeout
 * ends, sends as many as fit. If none does, that is RTOS_ERR_TIMEOUT. */
int rtos_stream_send(rtos_stream *stream, const void *data, size_t size, rtos_ticks timeout);

/* Takes what there is, up to size bytes. When the timeout ends it takes what
 * came, though below the trigger. If nothing did, that is RTOS_ERR_TIMEOUT. */
RTOS_CHECKED int rtos_stream_receive(rtos_stream *stream, void *data, size_t size, rtos_ticks timeout);

int rtos_stream_send_isr(rtos_stream *stream, const void *data, size_t size, bool *woken);
RTOS_CHECKED int rtos_stream_receive_isr(rtos_stream *stream, void *data, size_t size, bool *woken);
size_t rtos_stream_count(const rtos_stream *stream);

/* A stream with a length before each message, which moves whole or not at all. */
typedef struct rtos_messages {
    rtos_stream stream;
} rtos_messages;

/* The room that a message of 0 to 65535 bytes takes. */
#define RTOS_MESSAGE_BYTES(size) ((size) + 2)

rtos_status rtos_messages_init(rtos_messages *messages, void *storage, size_t capacity);
int rtos_messages_send(rtos_messages *messages, const void *data, size_t size, rtos_ticks timeout);

/* A message longer than size stays where it is, with RTOS_ERR_SIZE. */
RTOS_CHECKED int rtos_messages_receive(rtos_messages *messages, void *data, size_t size, rtos_ticks timeout);

int rtos_messages_send_isr(rtos_messages *messages, const void *data, size_t size, bool *woken);
RTOS_CHECKED int rtos_messages_receive_isr(rtos_messages *messages, void *data, size_t size, bool *woken);

RTOS_END_C

#endif
