"""Add values by time and column into totals by class and column."""

import numpy as np

from atlas._physics.compiled import kernel, select


@kernel
def add_rows(totals: np.ndarray, values: np.ndarray, classes: np.ndarray) -> None:
    """Add each row of `values` to the row of its class. NaN adds nothing."""
    zero = np.zeros(1, values.dtype)[0]
    for row in range(values.shape[0]):
        total, value = totals[classes[row]], values[row]
        for i in range(value.size):
            total[i] += select(value[i] == value[i], value[i], zero)


@kernel
def add_scattered(
    totals: np.ndarray, values: np.ndarray, classes: np.ndarray, columns: np.ndarray
) -> None:
    """Add each value at its own class and column. NaN adds nothing."""
    for n in range(values.size):
        if values[n] == values[n]:
            totals[classes[n], columns[n]] += values[n]
