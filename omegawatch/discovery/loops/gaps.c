/* The products of each test's columns over rows of its own, for engines/gapped_design.py. */
#include "squares.h"

typedef struct {
    const double *table;
    const int64_t *starts;
    const double *base;        /* (column, column, phase), or none; only the upper half is read */
    const int64_t *layout;     /* (test, place) */
    const unsigned char *rows; /* a set for each test */
    double *entries;           /* (entry of a packed upper triangle, test, phase) */
    Index side, tests, width, bytes;
    double sign;
    Index *summed_at; /* where each column was in the squares when it was last summed */
} Batch;

INLINE Index upper(Index i, Index j, Index side) { return Py_MIN(i, j) * side + Py_MAX(i, j); }

INLINE void write_entry(
    double *to, const double *base, const double *sum, const Sums *sums, double sign
) {
    Index phase = 0, step = LANES * sums->square;
    for (; phase + LANES <= sums->phases; phase += LANES, sum += LANES * step) {
        Lanes some = sign * (Lanes){sum[0], sum[step], sum[2 * step], sum[3 * step]};
        if (base) some += *(const Unaligned *)(base + phase);
        *(Unaligned *)(to + phase) = some;
    }
    for (; phase < sums->phases; phase++, sum += step)
        to[phase] = (base ? base[phase] : 0) + sign * *sum;
}

FOR_EACH_PROCESSOR static void write_block(const Sums *sums, const Batch *batch, Index test) {
    const int64_t *layout = batch->layout + test * batch->width;
    Index phases = sums->phases, step = batch->tests * phases, padding = batch->side - 1;
    double *to = batch->entries + test * phases;
    for (Index first = 0; first < batch->width; first++)
        for (Index second = first; second < batch->width; second++, to += step) {
            Index column = layout[first], other = layout[second];
            if (column == padding || other == padding) {
                memset(to, 0, phases * sizeof(double));
                continue;
            }
            const double *base = batch->base, *sum = (const double *)sums->squares;
            if (base) base += upper(column, other, batch->side) * phases;
            sum += upper(batch->summed_at[column], batch->summed_at[other], LANES * sums->stride);
            write_entry(to, base, sum, sums, batch->sign);
        }
}

/* In PC1, the strongest candidates are each tested given the others: one block in many orders. */
static int is_summed(const Sums *sums, const Batch *batch, const int64_t *layout) {
    Index count = 0;
    for (Index place = 0; place < batch->width; place++) {
        Index column = layout[place], at = batch->summed_at[column];
        if (column == batch->side - 1) continue;
        if (at >= sums->width || sums->places[at] != column) return 0;
        count++;
    }
    return count == sums->width;
}

static void sum_test(Sums *sums, const Batch *batch, Index test) {
    const int64_t *layout = batch->layout + test * batch->width;
    Index count = 0;
    for (Index place = 0; place < batch->width; place++) {
        Index column = layout[place];
        if (column == batch->side - 1) continue;
        batch->summed_at[column] = count, sums->places[count] = column;
        sums->columns[count++] = batch->table + batch->starts[column];
    }
    set_width(sums, count);
    sum_rows(sums, pick_rows(sums->picked, batch->rows + test * batch->bytes, batch->bytes), NULL);
}

/* The arrays of `Batch` in its order, then groups, merges, rows, tests, phases and sign. */
PyObject *gapped_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[8];
    Sums sums;
    Batch batch;
    if (!PyArg_ParseTuple(
            arguments, "y*y*y*y*y*w*y*y*nnnd", a, a + 1, a + 2, a + 3, a + 4, a + 5, a + 6, a + 7,
            &sums.rows, &batch.tests, &sums.phases, &batch.sign
        ))
        return NULL;
    batch.table = a[0].buf, batch.starts = a[1].buf, batch.base = a[2].len ? a[2].buf : NULL;
    batch.layout = a[3].buf, batch.rows = a[4].buf, batch.entries = a[5].buf;
    batch.side = a[1].len / sizeof(int64_t), batch.bytes = a[4].len / batch.tests;
    sums.width = batch.width = a[3].len / sizeof(int64_t) / batch.tests;
    set_nesting(&sums, a + 6, a + 7);
    batch.summed_at = calloc(batch.side, sizeof(Index));
    int succeeded = open_sums(&sums) && batch.summed_at;
    Py_BEGIN_ALLOW_THREADS
    for (Index test = 0; succeeded && test < batch.tests; test++) {
        if (!test || !is_summed(&sums, &batch, batch.layout + test * batch.width))
            sum_test(&sums, &batch, test);
        write_block(&sums, &batch, test);
    }
    Py_END_ALLOW_THREADS
    close_sums(&sums), free(batch.summed_at);
    return finish(a, 8, succeeded);
}
