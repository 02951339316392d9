"""The bridge to numba: the engine's objects are mirrored in machine memory, and their methods compiled as they are."""

from optframe.compiled.batch import CompiledWorker
from optframe.compiled.engine import CompiledEngine

__all__ = ["CompiledEngine", "CompiledWorker"]
