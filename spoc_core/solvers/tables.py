"""Checks the solvers' arguments, and brings every table to one sparse form."""

import numbers
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from spoc_core.arrays import Array
from spoc_core.errors import TableError

Table: TypeAlias = sparse.csr_array


def as_table(values: Any, name: str, absent: float = 0.0) -> Table:
    """Sorted rows with no entry equal to `absent`. The caller's arrays are shared, never changed."""
    if not sparse.issparse(values):
        values = _numbers(values, name)
    if len(values.shape) != 2 or 0 in values.shape:
        raise TableError(f"{name} has shape {values.shape}. Give a table of (candidates, samples).")
    if sparse.issparse(values):
        table = sparse.csr_array(values)
        _numbers(table.data, name)
        if not table.has_canonical_format:
            table = table.copy()
            table.sum_duplicates()
        present = table.data != absent
        if not present.all():
            starts = np.concatenate([[0], np.cumsum(present)])[table.indptr]
            table = Table((table.data[present], table.indices[present], starts), table.shape)
    else:
        table = _from_dense(values, absent)
    if table.nnz and not (table.data.min() >= 0 and np.isfinite(table.data.max())):
        kind = "NaN" if np.isnan(table.data).any() else "negative" if table.data.min() < 0 else "infinite"
        raise TableError(
            f"{name} has {kind} entries. Use {absent:g} for a sample that a candidate cannot see."
        )
    return table


def _from_dense(values: Array, absent: float) -> Table:
    """Several times quicker than scipy's own conversion."""
    kept, columns = [], []
    for row in values:
        present = np.flatnonzero(row if row.dtype == bool and absent == 0 else row != absent)
        kept.append(row.take(present))
        columns.append(present.astype(np.int32))
    starts = np.concatenate([[0], np.cumsum([len(row) for row in columns])])
    return _from_rows(np.concatenate(kept), np.concatenate(columns), starts, values.shape[1])


def _from_rows(values: Array, columns: Array, starts: Array, sample_count: int) -> Table:
    index = np.int32 if starts[-1] < 2**31 else np.int64
    if values.dtype == np.float16:
        values = values.astype(np.float32)
    return Table(
        (values, columns.astype(index, copy=False), starts.astype(index)), (len(starts) - 1, sample_count)
    )


def as_weights(weights: Any, sample_count: int) -> Array:
    if weights is None:
        return np.ones(sample_count)
    values = _numbers(weights, "weights").astype(np.float64)
    if values.shape != (sample_count,):
        raise TableError(
            f"weights has shape {values.shape}. Give one for each of the {sample_count} samples."
        )
    if not (values.min() >= 0 and np.isfinite(values.sum())):
        raise TableError("weights has NaN, infinite or negative entries. Give finite weights of 0 or more.")
    return values


def as_count(k: Any, candidate_count: int) -> int:
    if isinstance(k, bool) or not isinstance(k, numbers.Integral) or k < 1:
        raise TableError(f"k cannot be {k!r}. Give a whole number of sensors, 1 or more.")
    return min(int(k), candidate_count)


def columns_of(table: Table, row: int) -> Array:
    return table.indices[table.indptr[row] : table.indptr[row + 1]]


def values_of(table: Table, row: int) -> Array:
    return table.data[table.indptr[row] : table.indptr[row + 1]]


def filled_up(selected: Array, k: int, candidate_count: int) -> Array:
    """Exactly k distinct rows. A further sensor never makes an answer worse."""
    selected = np.unique(selected).astype(np.int64)
    unused = np.setdiff1d(np.arange(candidate_count), selected)
    return np.concatenate([selected, unused[: k - len(selected)]])


def _numbers(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise TableError(f"{name} has rows of different lengths. Give a rectangular array.") from error
    if array.dtype.kind not in "biuf":
        raise TableError(f"{name} holds {array.dtype} values. Give real numbers.")
    return array
