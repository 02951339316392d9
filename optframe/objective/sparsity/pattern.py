"""Where a Hessian may have entries."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from optframe.contracts import Vector
from optframe.kernels.graphs import Indices
from optframe.objective.factorisation import Factoriser
from optframe.objective.sparsity.colouring import Colouring


@attrs.frozen(eq=False)
class Pattern:
    """A symmetric pattern with a full diagonal, and all that follows from it alone. Runs can share one.

    The entries are numbered row by row, and a matrix on the pattern is a vector of values in that order.
    """

    structure: Any  # in compressed rows

    @classmethod
    def of(cls, n: int, rows: Any, columns: Any) -> "Pattern":
        """These entries, their mirror images and the diagonal."""
        diagonal = np.arange(n)
        places = np.concatenate([rows, columns, diagonal]), np.concatenate([columns, rows, diagonal])
        if places[0].size <= np.iinfo(np.int32).max:  # SuperLU takes no wider indices.
            places = places[0].astype(np.int32), places[1].astype(np.int32)
        return cls(coo_array((np.ones(places[0].size, bool), places), shape=(n, n)).tocsr())

    @classmethod
    def read(cls, given: Any, n: int) -> "Pattern":
        """What the user gave as `hess_sparsity`. A zero that a sparse matrix stores counts as an entry."""
        try:
            array: Any = given if issparse(given) else np.asarray(given)
        except ValueError:  # ragged
            array = np.asarray(None)
        if array.dtype.kind not in "biuf" or array.ndim == 0:
            raise TypeError(f"hess_sparsity must be 'auto', a sparse matrix or a boolean array, not {given!r:.60}")
        if array.shape != (n, n):
            raise ValueError(f"hess_sparsity has shape {array.shape}, where {n} variables need ({n}, {n})")
        if getattr(array, "format", None) == "dia":  # SciPy drops its zeros on conversion.
            array = type(array)((np.ones(array.data.shape, bool), array.offsets), shape=array.shape)
        entries = coo_array(array != 0 if isinstance(array, np.ndarray) else array)
        return cls.of(n, entries.row, entries.col)

    def widened(self, offsets: Collection[int], hubs: Collection[int]) -> "Pattern":
        """With the whole diagonals at these distances from the main one, and the whole rows of these variables."""
        n = self.n
        rows = [self.rows, *(np.arange(offset, n) for offset in offsets), *(np.full(n, hub) for hub in hubs)]
        columns = [self.columns, *(np.arange(n - offset) for offset in offsets), *(np.arange(n) for _ in hubs)]
        return self.of(n, np.concatenate(rows), np.concatenate(columns))

    def matrix(self, values: Vector) -> Any:
        return csr_array((values, self.columns, self.structure.indptr), shape=self.structure.shape)

    def neighbours(self, i: int) -> Indices:
        """The columns of the entries in row i."""
        return self.columns[self.structure.indptr[i] : self.structure.indptr[i + 1]]

    @property
    def n(self) -> int:
        return int(self.structure.shape[0])

    @property
    def columns(self) -> Indices:
        return np.asarray(self.structure.indices)

    @cached_property
    def rows(self) -> Indices:
        return np.repeat(np.arange(self.n, dtype=self.columns.dtype), np.diff(self.structure.indptr))

    @cached_property
    def mirror(self) -> Indices:
        """For each entry (i, j), the number of (j, i)."""
        return np.argsort(self.columns, kind="stable").astype(self.columns.dtype)

    @cached_property
    def colouring(self) -> Colouring:
        return Colouring.of(self.structure)

    @cached_property
    def by_colour(self) -> list[Indices]:
        """For each colour, the numbers of the entries in its columns."""
        colours = self.colouring.colours[self.columns]
        entries = np.argsort(colours, kind="stable").astype(self.columns.dtype)
        return np.split(entries, np.cumsum(np.bincount(colours))[:-1])

    @cached_property
    def factoriser(self) -> Factoriser:
        return Factoriser(self.structure)
