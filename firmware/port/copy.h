/* The most steps of 16 bytes in one of copy.S's unrolled copiers. */
#define COPY_STEPS 16
