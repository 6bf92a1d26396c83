/* Uses semihosting through a C library and the library's own start-up code. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef __PICOLIBC__
void _start(void);
__attribute__((section(".table"), used)) static void (*const table[])(void) = {(void (*)(void))0x20010000, _start};
#endif

int main(int argc, char **argv)
{
    char *text = calloc(1, 2000);
    printf("last argument %s\n", argv[argc - 1]);
    FILE *f = fopen("notes.txt", "w");
    if (!text || !f || fputs("one", f) < 0 || fclose(f))
        return 1;
    f = fopen("notes.txt", "r+");
    if (!f || fseek(f, 0, SEEK_END) || fputs(" two", f) < 0 || fclose(f))
        return 2;
    f = fopen("notes.txt", "rb");
    if (!f || fseek(f, 1, SEEK_SET) || !fread(text, 1, 100, f) || fseek(f, 0, SEEK_END))
        return 3;
    printf("read %s, %ld bytes\n", text, ftell(f));
    if (fclose(f) || remove("notes.txt") || fopen("notes.txt", "r"))
        return 4;
    printf("missing: %s\n", errno == ENOENT ? "ENOENT" : "?");
    return 42;
}
