/* Computation with no interrupts: short branchy loops, pointer chasing,
 * multiplication and a store for every fifteen instructions or so. */
#define CELLS 64
#define SIDE 10

static struct cell { struct cell *next; uint32_t key; } cells[CELLS];
static int16_t left[SIDE][SIDE], right[SIDE][SIDE];
static char text[256];
static uint32_t seed = 1;

static uint32_t random_word(void) { return (seed = seed * 1664525 + 1013904223) >> 8; }

static NOINLINE uint32_t crc(uint32_t sum, uint32_t word)
{
    sum ^= word;
    for (int bit = 0; bit < 32; bit++)
        sum = sum & 1 ? sum >> 1 ^ 0xEDB88320 : sum >> 1;
    return sum;
}

static NOINLINE uint32_t sort_list(uint32_t sum)
{
    struct cell *head = 0;
    for (struct cell *c = cells; c < cells + CELLS; c++) {
        struct cell **at = &head;
        c->key = random_word();
        while (*at && (*at)->key < c->key)
            at = &(*at)->next;
        c->next = *at;
        *at = c;
    }
    for (; head; head = head->next)
        sum = crc(sum, head->key);
    return sum;
}

static NOINLINE uint32_t multiply(uint32_t sum)
{
    for (int i = 0; i < SIDE; i++)
        for (int j = 0; j < SIDE; j++) {
            left[i][j] = random_word() & 0xFFF;
            right[j][i] = random_word() & 0xFF;
        }
    for (int i = 0; i < SIDE; i++)
        for (int j = 0; j < SIDE; j++) {
            int32_t dot = 0;
            for (int k = 0; k < SIDE; k++)
                dot += left[i][k] * right[k][j];
            sum = sum * 31 + dot;
        }
    return sum;
}

static NOINLINE uint32_t scan(uint32_t sum)
{
    uint32_t number = 0;
    for (unsigned i = 0; i < sizeof text; i++)
        text[i] = "0123456789+-*, ;"[random_word() & 15];
    for (unsigned i = 0; i < sizeof text; i++) {
        switch (text[i]) {
        case '+': sum += number; break;
        case '-': sum -= number; break;
        case '*': sum *= number | 1; break;
        case ',': sum ^= number; break;
        case ' ': continue;
        case ';': sum = crc(sum, number); break;
        default: number = number * 10 + text[i] - '0'; continue;
        }
        number = 0;
    }
    return sum;
}

int main(void)
{
    uint32_t sum = 0;
    for (int round = 0; round < ROUNDS; round++)
        sum = scan(multiply(sort_list(sum)));
    print_hex(sum);
    print(" done\n");
    return 0;
}
