/* Error handling for METIS that leaves the process's signals alone.
 *
 * METIS recovers from an error, such as a lack of memory, by a longjmp to its entry point. Its error.c gets there by
 * raising SIGABRT or SIGTERM, and handles both for the whole process during each call. A real SIGTERM is then swallowed,
 * or crashes another thread, and the user's handler comes back without its flags. This file jumps directly.
 *
 * A linker takes a member of a static library only for a name that is still undefined. This file defines every name of
 * error.c that the rest of METIS uses, so error.c is left out. A name that is missing here shows as duplicate symbols. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* This must agree with how metis-sys compiles METIS. MinGW ignores the attribute in both, with a warning. */
#ifdef _WIN32
#define __thread __declspec(thread)
#endif

/* Each entry point of METIS calls gk_sigtrap, and then setjmp(gk_jbufs[gk_cur_jbufs]). Entry points can nest. */
#define MAX_DEPTH 128
__thread int gk_cur_jbufs = -1;
__thread jmp_buf gk_jbufs[MAX_DEPTH];

int gk_sigtrap(void) {
    if (gk_cur_jbufs + 1 == MAX_DEPTH) return 0;
    gk_cur_jbufs++;
    return 1;
}

int gk_siguntrap(void) {
    if (gk_cur_jbufs < 0) return 0;
    gk_cur_jbufs--;
    return 1;
}

static void print_line(const char *format, va_list values) {
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
}

/* The entry point turns `signal_number` into the status that it returns. */
void gk_errexit(int signal_number, char *format, ...) {
    va_list values;
    va_start(values, format);
    print_line(format, values);
    va_end(values);
    if (gk_cur_jbufs < 0) abort();
    longjmp(gk_jbufs[gk_cur_jbufs], signal_number);
}

void errexit(char *format, ...) {
    va_list values;
    va_start(values, format);
    print_line(format, values);
    va_end(values);
    exit(-2);
}

int METIS_NodeND(int32_t *, int32_t *, int32_t *, int32_t *, int32_t *, int32_t *, int32_t *);

/* Rust calls METIS through this function, so that the linker has taken this file before it comes to METIS. */
int dg_metis_node_nd(int32_t *size, int32_t *starts, int32_t *neighbours, int32_t *weights, int32_t *options,
                     int32_t *order, int32_t *place) {
    return METIS_NodeND(size, starts, neighbours, weights, options, order, place);
}
