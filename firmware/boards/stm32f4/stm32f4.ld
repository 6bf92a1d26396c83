/* An STM32F401xE. For another chip, change these two lines. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 512K
    RAM (rw)   : ORIGIN = 0x20000000, LENGTH = 96K
}

INCLUDE sections.ld
