    .syntax unified
    .thumb
    .macro func name
    .balign 4
    .global \name
    .type \name, %function
    .thumb_func
\name:
    .endm
    .macro endfunc name
    .size \name, . - \name
    .ltorg
    .endm
    .text
