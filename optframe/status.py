"""Why a run stopped."""

from enum import IntEnum


class Status(IntEnum):
    """Why a run stopped. Only `CONVERGED` is a success. Codes 0 to 3 and 99 mean what they do in SciPy's BFGS."""

    RUNNING = -1
    CONVERGED = 0
    ITERATION_LIMIT = 1
    STALLED = 2
    NONFINITE_START = 3
    EVALUATION_LIMIT = 4
    TIME_LIMIT = 5
    UNBOUNDED = 6
    WRONG_GRADIENT = 7
    DOMAIN_EDGE = 8
    OBJECTIVE_ERROR = 9
    STOPPED = 10
    NOT_DOWNHILL = 11
    NONFINITE_PATH = 12
    SEARCH_FAILED = 13
    PLATEAU = 14
    CALLBACK = 99
