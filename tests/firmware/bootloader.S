@ Jumps to an image at 0x4000, and leaves behind its own vector table and stack, a running SysTick,
@ a pending interrupt, and interrupts masked. Any exception that it takes resets the machine.
    .syntax unified
    .thumb
    .word 0x20300000
    .word start
    .rept 64
    .word give_up
    .endr

    .thumb_func
start:
    cpsid i
    ldr r0, =0xE000E010  @ SysTick
    movs r1, #100
    str r1, [r0, #4]
    movs r1, #7
    str r1, [r0]
    movs r1, #(1 << 5)
    str r1, [r0, #0x0F0]  @ NVIC: enable
    str r1, [r0, #0x1F0]  @ and make pending
    ldr r0, =0x4004
    ldr pc, [r0]

    .thumb_func
give_up:
    ldr r0, =0xE000ED0C
    ldr r1, =0x05FA0004
    str r1, [r0]
    b .
