"""Add values by time and column into totals by class and column."""

import numpy as np

from atlas._physics.compiled import kernel


@kernel
def add_rows(totals: np.ndarray, values: np.ndarray, classes: np.ndarray) -> None:
    """Add each row of `values` to the row of its class. NaN adds nothing."""
    for row in range(values.shape[0]):
        label = np.uintp(classes[row])
        for i in range(values.shape[1]):
            value = values[row, i]
            totals[label, i] += value if value == value else values.dtype.type(0)


@kernel
def add_by_class(totals: np.ndarray, values: np.ndarray, classes: np.ndarray) -> None:
    """Add each value to the row of its own class. NaN, or a class without a row, adds nothing."""
    for row in range(values.shape[0]):
        for i in range(values.shape[1]):
            label, value = np.uintp(classes[row, i]), values[row, i]
            if label < totals.shape[0] and value == value:
                totals[label, i] += value


@kernel
def add_scattered(totals: np.ndarray, values: np.ndarray, places: np.ndarray) -> None:
    """Add each value at its own place in flat totals. NaN adds nothing."""
    for n in range(values.size):
        if values[n] == values[n]:
            totals[np.uintp(places[n])] += values[n]
