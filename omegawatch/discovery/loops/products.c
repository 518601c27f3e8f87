/* Cross products of a few columns, summed by phase, for gapped_design.py and phasing.py. */
#include "lanes.h"

/* The gathered rows of one phase should stay in the processor's nearest cache. */
#define BYTES_A_PHASE 16384
#define FEWEST_A_PHASE 32
#define MOST_ROWS 4096

typedef struct {
    /* As in `Nesting`. */
    const int64_t *groups; /* (grouping, row): the phase that the row goes to */
    const int64_t *merges; /* (merge, 2): a phase, and the one that it is then added to */
    Index rows, groupings, merge_count, phases, width;
    /* Set by the caller for each sum. */
    const double **columns;
    Index *places; /* of each column in the caller's list, which may be filled up with zeros */
    Index *picked;
    /* A square for each phase, whose upper half holds the sums. Its lines have `stride` vectors. */
    Lanes *squares;
    Index stride, square, at_once;
    Lanes *gathered;
    const Lanes **members;
    /* Chains of the gathered rows of each phase, counted from 1. */
    Index *heads, *next;
} Sums;

/* At most the width that the sums were opened with. */
static void set_width(Sums *sums, Index width) {
    sums->width = width, sums->stride = (width + LANES - 1) / LANES;
    /* Squares that lay a power of two apart would push each other out of the cache. */
    sums->square = LANES * sums->stride * sums->stride + 2;
}

static int open_sums(Sums *sums, const Py_buffer *groups, const Py_buffer *merges) {
    sums->groups = groups->buf, sums->groupings = groups->len / sizeof(int64_t) / sums->rows;
    sums->merges = merges->buf, sums->merge_count = merges->len / sizeof(int64_t) / 2;
    set_width(sums, sums->width);
    Index stride = sums->stride;
    Index a_phase = Py_MAX(BYTES_A_PHASE / sizeof(Lanes) / stride, FEWEST_A_PHASE);
    sums->at_once = Py_MIN(a_phase * (sums->phases / sums->groupings), MOST_ROWS);
    sums->columns = malloc(LANES * stride * sizeof(double *));
    sums->places = malloc(sums->width * sizeof(Index));
    sums->picked = malloc(sums->rows * sizeof(Index));
    sums->squares = allocate(sums->phases * sums->square);
    sums->gathered = allocate(sums->at_once * stride);
    sums->members = malloc(sums->at_once * sizeof(Lanes *));
    sums->heads = calloc(sums->phases, sizeof(Index));
    sums->next = malloc(sums->at_once * sizeof(Index));
    return sums->columns && sums->places && sums->picked && sums->squares && sums->gathered &&
           sums->members && sums->heads && sums->next;
}

static void close_sums(Sums *sums) {
    free(sums->columns), free(sums->places), free(sums->picked), free(sums->squares);
    free(sums->gathered), free(sums->members), free(sums->heads), free(sums->next);
}

/* Four lines of a square by `wide` vectors, which all stay in registers. */
INLINE void add_tile(
    Lanes *square, const Sums *sums, Index count, Index top, Index left, int wide
) {
    Lanes tile[LANES][3] = {{{0}}};
    for (Index row = 0; row < count; row++) {
        const Lanes *along = sums->members[row] + left;
        const double *down = (const double *)(sums->members[row] + top);
        UNROLLED for (int line = 0; line < LANES; line++)
            UNROLLED for (int at = 0; at < wide; at++) tile[line][at] += down[line] * along[at];
    }
    Index stride = sums->stride;
    Lanes *to = square + top * LANES * stride + left;
    UNROLLED for (int line = 0; line < LANES; line++)
        UNROLLED for (int at = 0; at < wide; at++) to[line * stride + at] += tile[line][at];
}

INLINE void add_members(const Sums *sums, Index phase, Index count) {
    Lanes *square = sums->squares + phase * sums->square;
    for (Index top = 0; top < sums->stride; top++)
        for (Index left = top, rest; (rest = sums->stride - left) > 0;) {
            if (rest == 1) add_tile(square, sums, count, top, left, 1), left += 1;
            else if (rest == 2 || rest == 4) add_tile(square, sums, count, top, left, 2), left += 2;
            else add_tile(square, sums, count, top, left, 3), left += 3;
        }
}

INLINE void gather(const Sums *sums, const Index *picked, Index count, const double *scales) {
    for (Index vector = 0, stride = sums->stride; vector < stride; vector++) {
        const double **own = sums->columns + vector * LANES;
        const double *a = own[0], *b = own[1], *c = own[2], *d = own[3];
        Lanes *to = sums->gathered + vector;
        for (Index at = 0; at < count; at++, to += stride) {
            Index row = picked[at];
            Lanes values = {a[row], b[row], c[row], d[row]};
            *to = scales ? values * scales[row] : values;
        }
    }
}

INLINE void add_by_phase(
    const Sums *sums, const int64_t *groups, const Index *picked, Index count
) {
    Index *heads = sums->heads, *next = sums->next;
    for (Index at = 0; at < count; at++)
        next[at] = heads[groups[picked[at]]], heads[groups[picked[at]]] = at + 1;
    for (Index at = 0, done = 0; done < count; at++) {
        Index phase = groups[picked[at]], size = 0;
        for (Index link = heads[phase]; link; link = next[link - 1])
            sums->members[size++] = sums->gathered + (link - 1) * sums->stride;
        heads[phase] = 0, done += size;
        if (size) add_members(sums, phase, size);
    }
}

/* Fills the squares from the first `count` picked rows, each times its scale if there are any. */
FOR_EACH_PROCESSOR static void sum_rows(const Sums *sums, Index count, const double *scales) {
    Index stride = sums->stride;
    for (Index at = sums->width; at < LANES * stride; at++) sums->columns[at] = sums->columns[0];
    memset(sums->squares, 0, sums->phases * sums->square * sizeof(Lanes));
    for (Index first = 0; first < count; first += sums->at_once) {
        const Index *picked = sums->picked + first;
        Index some = Py_MIN(count - first, sums->at_once);
        if (scales) gather(sums, picked, some, scales);
        else gather(sums, picked, some, NULL);
        if (sums->phases == 1) {
            for (Index at = 0; at < some; at++) sums->members[at] = sums->gathered + at * stride;
            add_members(sums, 0, some);
        } else
            for (Index grouping = 0; grouping < sums->groupings; grouping++)
                add_by_phase(sums, sums->groups + grouping * sums->rows, picked, some);
    }
    for (const int64_t *merge = sums->merges; merge < sums->merges + 2 * sums->merge_count;) {
        const Lanes *from = sums->squares + *merge++ * sums->square;
        Lanes *to = sums->squares + *merge++ * sums->square;
        for (Index line = 0; line < sums->width; line++, from += stride, to += stride)
            for (Index at = line / LANES; at < stride; at++) to[at] += from[at];
    }
}

static Index pick_rows(Index *picked, const unsigned char *bits, Index bytes) {
    Index count = 0;
    for (Index first = 0; first < bytes; first += 8) {
        uint64_t word = 0;
        for (int at = 0; at < 8; at++) word |= (uint64_t)bits[first + at] << 8 * at;
        for (; word; word &= word - 1) picked[count++] = 8 * first + __builtin_ctzll(word);
    }
    return count;
}

/* `to` is (entry of a packed upper triangle, test, phase), from this test on. */
static void add_triangle(double *to, Index width, Index step, const Sums *sums, double sign) {
    Index phases = sums->phases, square = LANES * sums->square;
    for (Index i = 0; i < sums->width; i++) {
        const double *line = (const double *)(sums->squares + i * sums->stride);
        Index place = sums->places[i], before = place * width - place * (place + 1) / 2;
        for (Index j = i; j < sums->width; j++) {
            double *entry = to + (before + sums->places[j]) * step;
            if (phases == 1) *entry += sign * line[j];
            else
                for (Index phase = 0; phase < phases; phase++)
                    entry[phase] += sign * line[phase * square + j];
        }
    }
}

/* (table, starts, chosen, groups, merges, entries, rows, tests, width, phases, sign)
 * A column starts below 0 if it is to be left out. */
PyObject *add_products(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[6];
    Sums sums;
    Index tests;
    double sign;
    if (!PyArg_ParseTuple(
            arguments, "y*y*y*y*y*w*nnnnd", a, a + 1, a + 2, a + 3, a + 4, a + 5, &sums.rows,
            &tests, &sums.width, &sums.phases, &sign
        ))
        return NULL;
    const double *table = a[0].buf;
    const int64_t *starts = a[1].buf;
    const unsigned char *chosen = a[2].buf;
    double *entries = a[5].buf;
    Index bytes = a[2].len / tests, width = sums.width;
    int succeeded = open_sums(&sums, a + 3, a + 4);
    Py_BEGIN_ALLOW_THREADS
    for (Index test = 0; succeeded && test < tests; test++) {
        Index count = 0;
        for (Index place = 0; place < width; place++, starts++)
            if (*starts >= 0) sums.places[count] = place, sums.columns[count++] = table + *starts;
        if (!count) continue;
        set_width(&sums, count);
        sum_rows(&sums, pick_rows(sums.picked, chosen + test * bytes, bytes), NULL);
        add_triangle(entries + test * sums.phases, width, tests * sums.phases, &sums, sign);
    }
    Py_END_ALLOW_THREADS
    close_sums(&sums);
    return finish(a, 6, succeeded);
}

/* Takes the constant and the columns that are not all 0, which would only fill up a list. */
static void choose_columns(Sums *sums, const double *column, Index width) {
    Index count = 0;
    for (Index place = 0; place < width; place++, column += sums->rows) {
        Index row = 0;
        while (row < sums->rows && column[row] == 0) row++;
        if (row < sums->rows) sums->places[count++] = place, sums->columns[count] = column;
    }
    set_width(sums, count + 1);
}

/* The constant's products give the means. */
static void centre(double *to, Index width, const Sums *sums, double least) {
    const Index *places = sums->places;
    Index count = sums->width - 1, line = LANES * sums->stride;
    for (Index phase = 0; phase < sums->phases; phase++, to += width * width) {
        const double *totals = (const double *)(sums->squares + phase * sums->square) + 1;
        double share = 1 / fmax(totals[-1], least);
        if (count < width) memset(to, 0, width * width * sizeof(double));
        for (Index i = 0; i < count; i++) {
            const double *products = totals + (i + 1) * line, mean = totals[i] * share;
            double *across = to + places[i] * width, *down = to + places[i];
            for (Index j = i; j < count; j++)
                across[places[j]] = down[places[j] * width] = products[j] - mean * totals[j];
        }
    }
}

/* (columns, roots, ones, groups, merges, products, width, phases, least_weight) */
PyObject *centred_products(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer a[6];
    Sums sums;
    Index width;
    double least_weight;
    if (!PyArg_ParseTuple(
            arguments, "y*y*y*y*y*w*nnd", a, a + 1, a + 2, a + 3, a + 4, a + 5, &width,
            &sums.phases, &least_weight
        ))
        return NULL;
    const double *column = a[0].buf, *roots = a[1].buf;
    double *products = a[5].buf;
    sums.rows = a[2].len / sizeof(double), sums.width = width + 1;
    int succeeded = open_sums(&sums, a + 3, a + 4);
    Py_BEGIN_ALLOW_THREADS
    for (Index left = a[1].len / a[2].len; succeeded && left; left--, roots += sums.rows) {
        Index count = 0;
        for (Index row = 0; row < sums.rows; row++)
            sums.picked[count] = row, count += roots[row] != 0;
        sums.columns[0] = a[2].buf;
        choose_columns(&sums, column, width);
        sum_rows(&sums, count, roots);
        centre(products, width, &sums, least_weight);
        column += width * sums.rows, products += sums.phases * width * width;
    }
    Py_END_ALLOW_THREADS
    close_sums(&sums);
    return finish(a, 6, succeeded);
}
