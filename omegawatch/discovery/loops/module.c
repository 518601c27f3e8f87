/* The functions that Python sees. They trust their callers for the arrays' types and shapes. */
#include "lanes.h"

typedef PyObject *Function(PyObject *module, PyObject *arguments);
Function eliminate_each, correlate_shared, add_products, centred_products;

static PyMethodDef methods[] = {
    {"eliminate", eliminate_each, METH_VARARGS, NULL},
    {"correlate_shared", correlate_shared, METH_VARARGS, NULL},
    {"add_products", add_products, METH_VARARGS, NULL},
    {"centred_products", centred_products, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = methods};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&module); }
