import os

# Two test processes and their R workers share the cores; threaded BLAS would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
