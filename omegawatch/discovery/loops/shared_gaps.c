/* The inner loop of engines/shared_gaps.py, which prepares the arrays and says what they mean. */
#include "squares.h"

typedef struct {
    const double *table;
    const int64_t *starts;
    const double *totals; /* (column, column) */
    const int64_t *shared;
    const double *values;         /* (row, shared column) */
    const double *reduced;        /* (column, shared column), without the common rows */
    const unsigned char *common;  /* the rows that every test lacks */
    const int64_t *layout;        /* (test, place) */
    const unsigned char *lacking; /* each test's other rows */
    double *entries;              /* (entry of a packed upper triangle, test) */
    Index side, shared_count, tests, width, bytes;
    Index *place_of; /* each shared column's place in the current test; −1 for the others */
    Index *columns;  /* the current test's own, then the shared ones */
} Batch;

/* Returns how many vectors the test's own columns fill. Shared ones in the last count as own. */
static Index arrange(Sums *sums, const Batch *batch, Index test) {
    const int64_t *layout = batch->layout + test * batch->width;
    Index count = 0, padding = batch->side - 1, *columns = batch->columns;
    for (Index place = 0; place < batch->width; place++) {
        Index column = layout[place];
        if (batch->place_of[column] >= 0) batch->place_of[column] = place;
        else if (column != padding) sums->places[count] = place, columns[count++] = column;
    }
    Index own = (count + LANES - 1) / LANES;
    for (Index at = 0; at < batch->shared_count; at++, count++)
        columns[count] = batch->shared[at], sums->places[count] = batch->place_of[columns[count]];
    set_width(sums, count);
    for (Index at = 0; at < count; at++)
        sums->columns[at] = batch->table + batch->starts[columns[at]];
    return own;
}

/* Adds the products of the first `vectors` on some rows. Only the `own` need gathering. */
INLINE void add_rows(
    const Sums *sums, const Batch *batch, const Index *picked, Index count, Index own, Index vectors
) {
    Index shared = batch->shared_count, skipped = LANES * own - (sums->width - shared);
    for (Index some; (some = Py_MIN(count, sums->at_once)); count -= some, picked += some) {
        gather(sums, picked, some, NULL, own);
        for (Index at = 0; at < some; at++) {
            Lanes *row = sums->gathered + at * sums->stride;
            const double *from = batch->values + picked[at] * shared + skipped;
            Index left = (sums->rows - picked[at]) * shared - skipped;
            for (Index vector = own; vector < vectors; vector++, from += LANES, left -= LANES)
                load(row + vector, from, left);
            sums->members[at] = row;
        }
        add_members(sums, 0, some, vectors);
    }
}

INLINE void write_block(const Sums *sums, const Batch *batch, Index own, Index test) {
    const Index *columns = batch->columns, *places = sums->places;
    Index width = batch->width, tests = batch->tests, count = sums->width;
    Index unshared = count - batch->shared_count;
    double *entries = batch->entries + test;
    for (Index i = 0; i < count; i++) {
        const double *lost = (const double *)(sums->squares + i * sums->stride);
        const double *totals = batch->totals + columns[i] * batch->side;
        const double *reduced = batch->reduced + columns[i] * batch->shared_count;
        for (Index j = i; j < count; j++) {
            Index first = Py_MIN(places[i], places[j]), second = places[i] + places[j] - first;
            double whole = j < LANES * own ? totals[columns[j]] : reduced[j - unshared];
            entries[(first * width - first * (first + 1) / 2 + second) * tests] = whole - lost[j];
        }
    }
}

FOR_EACH_PROCESSOR static void each_block(Sums *sums, const Batch *batch, Index *common) {
    Index common_count = pick_rows(common, batch->common, batch->bytes);
    const Index *columns = batch->columns;
    for (Index column = 0; column < batch->side; column++) batch->place_of[column] = -1;
    for (Index at = 0; at < batch->shared_count; at++) batch->place_of[batch->shared[at]] = 0;
    for (Index test = 0; test < batch->tests; test++) {
        Index own = arrange(sums, batch, test);
        Index count = pick_rows(sums->picked, batch->lacking + test * batch->bytes, batch->bytes);
        /* These lie far apart in memory, and arrive while the rows are summed. */
        for (Index i = 0; i < LANES * own; i++)
            for (Index j = i; j < LANES * own; j++)
                __builtin_prefetch(batch->totals + columns[i] * batch->side + columns[j], 0, 2);
        sums->is_started[0] = 0, square_of(sums, 0);
        add_rows(sums, batch, common, common_count, own, own);
        add_rows(sums, batch, sums->picked, count, own, sums->stride);
        write_block(sums, batch, own, test);
    }
}

/* The arrays of `Batch` in its order. At least `LANES` columns must be shared. */
PyObject *shared_gap_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[10];
    if (!PyArg_ParseTuple(
            arguments, "y*y*y*y*y*y*y*y*y*w*", a, a + 1, a + 2, a + 3, a + 4, a + 5, a + 6, a + 7,
            a + 8, a + 9
        ))
        return NULL;
    Batch batch = {
        a[0].buf, a[1].buf, a[2].buf, a[3].buf, a[4].buf,
        a[5].buf, a[6].buf, a[7].buf, a[8].buf, a[9].buf,
    };
    batch.side = a[1].len / sizeof(int64_t), batch.shared_count = a[3].len / sizeof(int64_t);
    batch.bytes = a[6].len, batch.tests = a[8].len / batch.bytes;
    batch.width = a[7].len / sizeof(int64_t) / batch.tests;
    Sums sums = {.rows = a[4].len / a[3].len, .width = batch.width, .groupings = 1, .phases = 1};
    batch.place_of = malloc(batch.side * sizeof(Index));
    batch.columns = malloc(batch.width * sizeof(Index));
    Index *common = malloc(sums.rows * sizeof(Index));
    int succeeded = open_sums(&sums) && batch.place_of && batch.columns && common;
    Py_BEGIN_ALLOW_THREADS
    if (succeeded) each_block(&sums, &batch, common);
    Py_END_ALLOW_THREADS
    close_sums(&sums), free(batch.place_of), free(batch.columns), free(common);
    return finish(a, 10, succeeded);
}
