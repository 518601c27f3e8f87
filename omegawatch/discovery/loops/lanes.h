/* What the loops share: vectors of a few values, and the elimination of small matrices. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* One value for each of several blocks, which all take the same steps. */
#define LANES 4
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t Flags __attribute__((vector_size(sizeof(Lanes))));
typedef Py_ssize_t Index;

#define INLINE static inline __attribute__((always_inline))
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("fma", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

/* The last lanes of an array repeat its last values. */
INLINE void load(Lanes *to, const double *from, Index left) {
    if (left >= LANES) memcpy(to, from, sizeof(Lanes));
    else for (int lane = 0; lane < LANES; lane++) (*to)[lane] = from[lane % left];
}

INLINE void store(double *to, const Lanes *from, Index left) {
    if (left >= LANES) memcpy(to, from, sizeof(Lanes));
    else for (int lane = 0; lane < left; lane++) to[lane] = (*from)[lane];
}

INLINE void invert_root(Lanes *value) {
    for (int lane = 0; lane < LANES; lane++) (*value)[lane] = 1 / sqrt((*value)[lane]);
}

/* Takes from each of `count` totals the product of `left` with that row of `rows`. */
INLINE void subtract_products(
    Lanes *totals, Index total_stride, const Lanes *left, const Lanes *rows, Index stride,
    Index count, Index length
) {
    Index row = 0;
    /* Four at a time, so that no sum waits for its own last step. */
    for (; row + 4 <= count; row += 4) {
        const Lanes *own = rows + row * stride;
        Lanes a = {0}, b = {0}, c = {0}, d = {0};
        for (Index at = 0; at < length; at++) {
            a += left[at] * own[at], b += left[at] * own[stride + at];
            c += left[at] * own[2 * stride + at], d += left[at] * own[3 * stride + at];
        }
        Lanes *to = totals + row * total_stride;
        to[0] -= a, to[total_stride] -= b, to[2 * total_stride] -= c, to[3 * total_stride] -= d;
    }
    for (; row < count; row++) {
        Lanes sum = {0};
        for (Index at = 0; at < length; at++) sum += left[at] * rows[row * stride + at];
        totals[row * total_stride] -= sum;
    }
}

/* Eliminates the first `count` columns of a lower triangle, and leaves their pivots in place. */
INLINE void eliminate(Lanes *block, Index stride, Index rows, Index columns, Index count) {
    for (Index column = 0; column < columns; column++) {
        Lanes *row = block + column * stride, *below = row + column;
        Index before = column < count ? column : count;
        subtract_products(below, stride, row, row, stride, rows - column, before);
        if (column >= count) continue;
        Lanes scale = *below;
        invert_root(&scale);
        for (Index at = 1; at < rows - column; at++) below[at * stride] *= scale;
    }
}

INLINE Lanes *allocate(Index count) {
    void *memory;
    return posix_memalign(&memory, sizeof(Lanes), count * sizeof(Lanes)) ? NULL : memory;
}

INLINE PyObject *finish(Py_buffer *arrays, int count, int succeeded) {
    while (count--) PyBuffer_Release(&arrays[count]);
    return succeeded ? Py_NewRef(Py_None) : PyErr_NoMemory();
}
