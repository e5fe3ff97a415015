/* DTW from many queries to many references, LANES references at a time in vector registers.
 *
 * Frame distances are dot products of the terms that dtw.py prepares. They go straight into the
 * recurrence, so no table of them is ever written. Where this file cannot be compiled, dtw.py
 * gives the same distances with NumPy.
 */
#include <Python.h>
#include <math.h>

#define LANES 16
#define TILE 8 /* query steps that share one pass over a reference step */

#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

typedef float Lanes[LANES];

static inline float least(float a, float b) { return a < b ? a : b; }

/* query[rows][terms], block[steps][terms], and column[rows + TILE] as scratch. */
FOR_EACH_PROCESSOR
static void warp_block(const float *restrict query, const Lanes *restrict block, Py_ssize_t rows,
                       Py_ssize_t steps, Py_ssize_t terms, Lanes *restrict column)
{
    for (Py_ssize_t row = 0; row < rows + TILE; row++)
        for (int lane = 0; lane < LANES; lane++)
            column[row][lane] = INFINITY;

    for (Py_ssize_t step = 0; step < steps; step++, block += terms) {
        Lanes above, corner;
        for (int lane = 0; lane < LANES; lane++) {
            above[lane] = INFINITY;
            corner[lane] = step ? INFINITY : 0;
        }
        for (Py_ssize_t row = 0; row < rows; row += TILE) {
            /* Rows past the end repeat the last. Nothing reads their cells. */
            const float *frames[TILE];
            for (int t = 0; t < TILE; t++)
                frames[t] = query + (row + t < rows ? row + t : rows - 1) * terms;

            /* The last two terms are each side's squared norm against a one: a sum will do. */
            Lanes costs[TILE];
#pragma omp simd
            for (int lane = 0; lane < LANES; lane++)
                for (int t = 0; t < TILE; t++)
                    costs[t][lane] = frames[t][terms - 2] + block[terms - 1][lane];

            for (Py_ssize_t term = 0; term < terms - 2; term++) {
                __builtin_prefetch(block[terms + term]); /* the references outgrow the cache */
#pragma omp simd
                for (int lane = 0; lane < LANES; lane++)
                    for (int t = 0; t < TILE; t++)
                        costs[t][lane] += frames[t][term] * block[term][lane];
            }

#pragma omp simd
            for (int lane = 0; lane < LANES; lane++)
                for (int t = 0; t < TILE; t++) {
                    float left = column[row + t][lane];
                    above[lane] = costs[t][lane] + least(least(left, corner[lane]), above[lane]);
                    column[row + t][lane] = above[lane];
                    corner[lane] = left;
                }
        }
    }
}

/* warp(queries, blocks, out, steps, terms, query_count=1): contiguous float32. `out` has a row for
 * each query, and in it LANES for each block. A block meets every query while it is in the cache.
 */
static PyObject *warp(PyObject *module, PyObject *args)
{
    Py_buffer queries, blocks, out;
    Py_ssize_t steps, terms, query_count = 1;
    if (!PyArg_ParseTuple(args, "y*y*w*nn|n", &queries, &blocks, &out, &steps, &terms, &query_count))
        return NULL;

    Py_ssize_t count = query_count > 0 ? out.len / sizeof(Lanes) / query_count : 0;
    Py_ssize_t rows = query_count > 0 && terms >= 2
                          ? queries.len / sizeof(float) / terms / query_count
                          : 0;
    Py_ssize_t size = steps * terms;
    Lanes *column = NULL;
    if (rows < 1 || steps < 1 || (Py_ssize_t)(blocks.len / sizeof(Lanes)) / size < count)
        PyErr_SetString(PyExc_ValueError, "the queries, the references and the result do not fit");
    else if (!(column = PyMem_Malloc((rows + TILE) * sizeof(Lanes))))
        PyErr_NoMemory();
    else {
        Py_BEGIN_ALLOW_THREADS
        for (Py_ssize_t n = 0; n < count; n++)
            for (Py_ssize_t q = 0; q < query_count; q++) {
                warp_block((const float *)queries.buf + q * rows * terms,
                           (const Lanes *)blocks.buf + n * size, rows, steps, terms, column);
                memcpy((Lanes *)out.buf + q * count + n, column[rows - 1], sizeof(Lanes));
            }
        Py_END_ALLOW_THREADS
    }
    PyMem_Free(column);
    PyBuffer_Release(&queries);
    PyBuffer_Release(&blocks);
    PyBuffer_Release(&out);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {{"warp", warp, METH_VARARGS, NULL}, {NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_dtw", NULL, 0, methods};

PyMODINIT_FUNC PyInit__dtw(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntMacro(module, LANES) < 0)
        Py_CLEAR(module);
    return module;
}
