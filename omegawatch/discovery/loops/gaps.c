/* The products of each test's columns over rows of its own, for engines/gapped_design.py. */
#include "squares.h"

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
    set_nesting(&sums, a + 3, a + 4);
    int succeeded = open_sums(&sums);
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
