/* Echoes a line in capitals through rings that are too small for it, and blocks when they are full. */
struct ring {
    const char *name;
    volatile char *data;
    uint32_t size;
    volatile uint32_t write, read;
    uint32_t flags;
};
static volatile char up[4], other[4], down[3];
struct {
    volatile char id[16];
    int ups, downs;
    struct ring up[2], down;
} _SEGGER_RTT = {"SEGGER RTT", 2, 1, {{"", up, 4, 0, 0, 2}, {"", other, 4, 0, 0, 2}}, {"", down, 3, 0, 0, 0}};

static void put(struct ring *r, char c)
{
    uint32_t next = (r->write + 1) % r->size;
    while (next == r->read) {
    }
    uint32_t at = r->write;
    r->write = next, r->data[at] = c; /* as a compiler may order them */
}

int main(void)
{
    static uint32_t boots __attribute__((section(".noinit")));
    if (boots++ == 0) { /* leave the offsets other than start-up code sets them */
        put(&_SEGGER_RTT.up[0], 0), put(&_SEGGER_RTT.up[0], (char)0xFF);
        SCB_AIRCR = 0x05FA0004;
        for (;;) {
        }
    }
    for (struct ring *r = &_SEGGER_RTT.down;;) {
        while (r->read == r->write) {
        }
        char c = r->data[r->read];
        r->read = (r->read + 1) % r->size;
        if (c == '\n')
            return 0;
        put(&_SEGGER_RTT.up[0], c & ~32), put(&_SEGGER_RTT.up[1], c);
    }
}
