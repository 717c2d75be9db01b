/* A C library for qemu-riscv32, as far as the self-test and the example need one. Zig's own runtime
 * has the rest, and its musl would take a minute to build. */

int main(void);

static void system_call(long number, long first, const void* second, long third) {
    register long a7 __asm__("a7") = number, a0 __asm__("a0") = first, a2 __asm__("a2") = third;
    register const void* a1 __asm__("a1") = second;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a7), "r"(a1), "r"(a2) : "memory");
}

void exit(int status) {
    for (;;) {
        system_call(93, status, 0, 0);
    }
}

int putchar(int character) {
    const char byte = (char)character;
    system_call(64, 1, &byte, 1);
    return character;
}

int rand(void) {
    static unsigned state = 1;
    state = state * 1664525 + 1013904223;
    return (int)(state >> 8);
}

void _start(void) { exit(main()); }
