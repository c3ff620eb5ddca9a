import gc
import os

from hypothesis import settings

if "PYTEST_XDIST_WORKER" in os.environ:  # every core has a worker, so BLAS threads would only wait
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, max_examples=20
)
settings.load_profile("repeatable")


def pytest_collection_finish():
    gc.freeze()  # otherwise each full collection walks through every imported library
