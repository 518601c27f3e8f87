/* The inner loops of cholesky.py and gaps.py, which prepare the arrays and say what they mean. */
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

static Lanes *allocate(Index count) {
    void *memory;
    return posix_memalign(&memory, sizeof(Lanes), count * sizeof(Lanes)) ? NULL : memory;
}

FOR_EACH_PROCESSOR static int each_alone(
    const double *entries, double *pivots, double *corner, Index width, Index count
) {
    Lanes *block = allocate(width * width);
    if (!block) return 0;
    Index cause = width - 2, target = width - 1;
    for (Index first = 0, left = count; left > 0; first += LANES, left -= LANES) {
        const double *from = entries + first;
        for (Index column = 0; column < width; column++)
            for (Index row = column; row < width; row++, from += count)
                load(&block[row * width + column], from, left);
        eliminate(block, width, width, width, cause);
        for (Index at = 0; at < cause; at++)
            store(pivots + at * count + first, &block[at * width + at], left);
        store(corner + first, &block[cause * width + cause], left);
        store(corner + count + first, &block[target * width + cause], left);
        store(corner + 2 * count + first, &block[target * width + target], left);
    }
    free(block);
    return 1;
}

typedef struct {
    const double *sums;    /* (place, place, phase); only the upper half is read */
    const int64_t *places; /* of each column in `sums`; the shared ones come first */
    const int64_t *layout; /* (test, width): a test's own conditions, its target and its cause */
    const int64_t *widths; /* how many of those each test has */
    double *values;        /* (test, phase); NaN where a block is too ill-conditioned */
    Index side, phases, columns, shared, tests, width;
    double least_pivot;
} Shared;

INLINE void load_product(Lanes *to, const Shared *work, Index column, Index other, Index phase) {
    int64_t a = work->places[column], b = work->places[other];
    int64_t cell = a < b ? a * work->side + b : b * work->side + a;
    const double *from = work->sums + cell * work->phases + phase;
    load(to, from, work->phases - phase);
    /* The next phases are wanted soon, and lie in too many places for the processor to guess. */
    __builtin_prefetch(from + 2 * LANES - 1, 0, 2);
}

INLINE void check_pivot(
    Flags *accurate, const Lanes *pivot, const Shared *work, Index column, Index phase
) {
    Lanes squares;
    load_product(&squares, work, column, column, phase);
    *accurate &= *pivot > work->least_pivot * (squares + 1);
}

/* Below the factor of the shared columns come the coordinates of every column in their orthonormal
 * basis. A shared column has those of the direction that only it adds, reversed. */
INLINE void project(Lanes *factor, Flags *accurate, const Shared *work, Index phase) {
    Index shared = work->shared;
    Lanes *coordinates = factor + shared * shared;
    memset(coordinates, 0, shared * shared * sizeof(Lanes));
    for (Index column = 0; column < work->columns; column++) {
        Lanes *row = (column < shared ? factor : coordinates) + column * shared;
        for (Index at = 0; at < shared && at <= column; at++)
            load_product(&row[at], work, column, at, phase);
        if (column < shared) coordinates[column * shared + column] -= 1;
    }
    eliminate(factor, shared, shared + work->columns, shared, shared);
    for (Index at = 0; at < shared; at++)
        check_pivot(accurate, &factor[at * shared + at], work, at, phase);
}

INLINE void run_test(
    Lanes *scratch, const Lanes *coordinates, Flags *accurate, const Shared *work, Index test,
    Index phase
) {
    const int64_t *own = work->layout + test * work->width;
    Index shared = work->shared, width = work->widths[test], target = width - 2, cause = width - 1;
    Lanes *block = scratch + width * shared;
    for (Index place = 0; place < width; place++) {
        Lanes *row = block + place * width, *along = scratch + place * shared;
        memcpy(along, coordinates + own[place] * shared, shared * sizeof(Lanes));
        for (Index at = 0; at <= place; at++) {
            if (place == cause) row[at] = (Lanes){0};
            else load_product(&row[at], work, own[place], own[at], phase);
        }
        subtract_products(row, 1, along, scratch, shared, place + 1, shared);
    }
    eliminate(block, width, width, width, target);
    for (Index at = 0; at <= target; at++)
        check_pivot(accurate, &block[at * width + at], work, own[at], phase);
    Lanes unexplained = block[target * width + target], coefficient = block[cause * width + target];
    /* The reciprocal of the coefficient's variance is what the conditions leave of the cause. */
    Lanes variance = -block[cause * width + cause], left = 1 / variance;
    check_pivot(accurate, &left, work, own[cause], phase);
    Lanes value = coefficient * coefficient + variance * unexplained;
    invert_root(&value);
    value *= coefficient;
    for (int lane = 0; lane < LANES; lane++)
        if (!(*accurate)[lane]) value[lane] = NAN;
    store(work->values + test * work->phases + phase, &value, work->phases - phase);
}

FOR_EACH_PROCESSOR static int with_shared(const Shared *work) {
    Index shared = work->shared, projected = (shared + work->columns) * shared;
    Lanes *factor = allocate(projected + work->width * (shared + work->width));
    if (!factor) return 0;
    for (Index phase = 0; phase < work->phases; phase += LANES) {
        Flags all_accurate = ~(Flags){0};
        project(factor, &all_accurate, work, phase);
        for (Index test = 0; test < work->tests; test++) {
            Flags accurate = all_accurate;
            run_test(factor + projected, factor + shared * shared, &accurate, work, test, phase);
        }
    }
    free(factor);
    return 1;
}

typedef struct {
    const double *table;   /* (column, row) */
    const int64_t *layout; /* (test, width): its columns in `table` */
    const char *chosen;    /* (test, row) */
    const int64_t *groups; /* (grouping, row): the sum that the row goes to */
    double *sums;          /* (group, test, entry of a packed upper triangle), all 0 at first */
    Index rows, tests, width, groupings, group_count;
} Rows;

/* Adds the products of these rows to a packed triangle, in tiles that stay in registers. */
INLINE void add_products(double *sums, const Lanes **rows, Index count, Index width) {
    for (Index top = 0; top < width; top += 4)
        for (Index left = top; left < width; left += 2 * LANES) {
            Lanes tile[4][2] = {{{0}}};
            for (Index row = 0; row < count; row++) {
                const Lanes *along = rows[row] + left / LANES;
                const double *down = (const double *)rows[row] + top;
#pragma GCC unroll 4
                for (int at = 0; at < 4; at++)
                    tile[at][0] += down[at] * along[0], tile[at][1] += down[at] * along[1];
            }
            double found[4][2 * LANES];
            memcpy(found, tile, sizeof(tile));
            Index end = left + 2 * LANES < width ? left + 2 * LANES : width;
            for (Index i = top; i < top + 4 && i < width; i++) {
                double *line = sums + i * width - i * (i + 1) / 2;
                for (Index j = left > i ? left : i; j < end; j++)
                    line[j] += found[i - top][j - left];
            }
        }
}

/* So many rows are gathered at once, which keeps them near the processor. */
#define ROWS_AT_ONCE 512

FOR_EACH_PROCESSOR static int over_rows(const Rows *work) {
    Index width = work->width, stride = width / LANES + 2, entries = width * (width + 1) / 2;
    Index picked[ROWS_AT_ONCE], next[ROWS_AT_ONCE];
    const Lanes *members[ROWS_AT_ONCE];
    Lanes *gathered = allocate(ROWS_AT_ONCE * stride);
    /* For each group, the start of a chain of its gathered rows, counted from 1. */
    Index *heads = calloc(work->group_count, sizeof(Index));
    int succeeded = gathered && heads;
    if (succeeded) memset(gathered, 0, ROWS_AT_ONCE * stride * sizeof(Lanes));
    for (Index test = 0; succeeded && test < work->tests; test++)
        for (Index row = 0; row < work->rows;) {
            const int64_t *layout = work->layout + test * width;
            Index count = 0;
            for (; row < work->rows && count < ROWS_AT_ONCE; row++)
                picked[count] = row, count += work->chosen[test * work->rows + row];
            for (Index place = 0; place < width; place++) {
                const double *column = work->table + layout[place] * work->rows;
                for (Index at = 0; at < count; at++)
                    ((double *)(gathered + at * stride))[place] = column[picked[at]];
            }
            for (Index grouping = 0; grouping < work->groupings; grouping++) {
                const int64_t *groups = work->groups + grouping * work->rows;
                for (Index at = 0; at < count; at++)
                    next[at] = heads[groups[picked[at]]], heads[groups[picked[at]]] = at + 1;
                for (Index at = 0; at < count; at++) {
                    Index group = groups[picked[at]], size = 0;
                    for (Index link = heads[group]; link; link = next[link - 1])
                        members[size++] = gathered + (link - 1) * stride;
                    heads[group] = 0;
                    double *sums = work->sums + (group * work->tests + test) * entries;
                    if (size) add_products(sums, members, size, width);
                }
            }
        }
    free(gathered), free(heads);
    return succeeded;
}

static PyObject *finish(Py_buffer *arrays, int count, int succeeded) {
    while (count--) PyBuffer_Release(&arrays[count]);
    return succeeded ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

/* (entries, pivots, corner, width) */
static PyObject *eliminate_each(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[3];
    Index width;
    int succeeded;
    if (!PyArg_ParseTuple(arguments, "y*w*w*n", a, a + 1, a + 2, &width)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    succeeded = each_alone(a[0].buf, a[1].buf, a[2].buf, width, a[2].len / sizeof(double) / 3);
    Py_END_ALLOW_THREADS
    return finish(a, 3, succeeded);
}

/* The arrays of `Shared` in its order, then side, shared and least_pivot. */
static PyObject *correlate_shared(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[5];
    Shared work;
    int succeeded;
    if (!PyArg_ParseTuple(
            arguments, "y*y*y*y*w*nnd", a, a + 1, a + 2, a + 3, a + 4, &work.side, &work.shared,
            &work.least_pivot
        ))
        return NULL;
    work.sums = a[0].buf, work.places = a[1].buf, work.layout = a[2].buf;
    work.widths = a[3].buf, work.values = a[4].buf;
    work.columns = a[1].len / sizeof(int64_t), work.tests = a[3].len / sizeof(int64_t);
    work.width = a[2].len / a[3].len, work.phases = a[4].len / a[3].len;
    Py_BEGIN_ALLOW_THREADS
    succeeded = with_shared(&work);
    Py_END_ALLOW_THREADS
    return finish(a, 5, succeeded);
}

/* The arrays of `Rows` in its order, then rows and group_count. */
static PyObject *sum_products(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[5];
    Rows work;
    int succeeded;
    if (!PyArg_ParseTuple(
            arguments, "y*y*y*y*w*nn", a, a + 1, a + 2, a + 3, a + 4, &work.rows, &work.group_count
        ))
        return NULL;
    work.table = a[0].buf, work.layout = a[1].buf, work.chosen = a[2].buf;
    work.groups = a[3].buf, work.sums = a[4].buf, work.tests = a[2].len / work.rows;
    work.width = a[1].len / sizeof(int64_t) / work.tests;
    work.groupings = a[3].len / sizeof(int64_t) / work.rows;
    Py_BEGIN_ALLOW_THREADS
    succeeded = over_rows(&work);
    Py_END_ALLOW_THREADS
    return finish(a, 5, succeeded);
}

static PyMethodDef methods[] = {
    {"eliminate", eliminate_each, METH_VARARGS, NULL},
    {"correlate_shared", correlate_shared, METH_VARARGS, NULL},
    {"sum_products", sum_products, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_loops", .m_methods = methods};

PyMODINIT_FUNC PyInit__loops(void) { return PyModule_Create(&definition); }
