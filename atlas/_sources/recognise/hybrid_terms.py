"""Read the pressure coefficients of hybrid and sigma levels from CF's `formula_terms`."""

import re

import numpy as np

from atlas._physics import model_levels
from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Container, Variable
from atlas._sources.recognise.axes import base_name, values_of
from atlas._sources.recognise.units import pressure_factor, stated_units


class UnusableTerms(Exception):
    """A coordinate's `formula_terms` give no pressures. The message says why."""


def formula_terms(coordinate: Variable) -> dict[str, str]:
    """The variables that a pressure's formula names, by term. Empty for any other formula."""
    pairs = re.findall(r"(\w+)\s*:\s*([^\s,]+)", coordinate.text("formula_terms"))
    terms = {term.lower(): name for term, name in pairs}
    return terms if "ps" in terms and terms.keys() & {"b", "sigma"} else {}


def coefficients(file: Container, coordinate: Variable, named: Variables) -> np.ndarray:
    """Each level's a (Pa) and b as (level, 2), where its pressure is a + b * the surface's."""
    terms = formula_terms(coordinate)
    unused = {"ps", "p0"} if "ap" in terms else {"ps"}
    if lost := [
        name for term, name in terms.items() if term not in unused and name not in file.names
    ]:
        raise UnusableTerms(f"name {' and '.join(map(repr, lost))}, which the file lacks")
    if "sigma" in terms:
        b = _along(file, terms["sigma"], coordinate)
        a = (1 - b) * (_pascals(file, terms["ptop"], named) if "ptop" in terms else 0)
    elif name := terms.get("ap") or terms.get("a"):
        a = _along(file, name, coordinate) * _factor_of_a(file, name, terms, named)
        b = _along(file, terms["b"], coordinate)
    else:
        raise UnusableTerms("name neither ap nor a")
    if a.shape != b.shape:
        raise UnusableTerms("name an a and a b of different lengths")
    pairs = np.column_stack([a, b])
    if coordinate.dims[0] not in file.variable(terms.get("b") or terms["sigma"]).dims:
        pairs = _from_whole_table(pairs, values_of(file, coordinate.name))
    sigma = model_levels.standard_sigma(*pairs.T)
    if not ((sigma >= 0) & (sigma < 1.00001)).all() or len(np.unique(sigma)) < len(sigma):
        raise UnusableTerms("don't give each level a pressure of its own, below the surface's")
    return pairs


def are_ecmwfs(numbers: np.ndarray, pairs: np.ndarray) -> bool:
    """Whether levels with these numbers and coefficients are among ECMWF's 137."""
    rows, known = model_levels.LOWEST_LEVEL - numbers.astype(int), model_levels.L137.sigmas()
    stated = model_levels.standard_sigma(*pairs.T)[rows < len(known)]
    return bool(np.allclose(stated, known[rows[rows < len(known)]], rtol=0, atol=2e-4))


def _along(file: Container, name: str, coordinate: Variable) -> np.ndarray:
    """A formula term's value on each level. Joining files in xarray repeats it for every time."""
    dims, values = file.variable(name).dims, values_of(file, name)
    axis = dims.index(coordinate.dims[0]) if coordinate.dims[0] in dims else -1
    if not values.ndim or not values.size:
        raise UnusableTerms(f"name '{base_name(name)}', which has no value for each level")
    rows = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
    if not np.allclose(rows, rows[0], equal_nan=True):
        raise UnusableTerms(f"name '{name}', which changes with time or place")
    return rows[0]


def _pascals(file: Container, name: str, named: Variables) -> float:
    factor = pressure_factor(stated_units(file.variable(name), named))
    value = float(values_of(file, name).flat[0])
    if factor is None and 0 < value < 2000:  # More than that can only be Pa.
        raise UnusableTerms(_no_units(name))
    return value * (factor or 1)


def _factor_of_a(file: Container, name: str, terms: dict[str, str], named: Variables) -> float:
    """The factor that turns the formula term `a` or `ap` into Pa."""
    if factor := pressure_factor(stated_units(file.variable(name), named)):
        return factor
    largest = np.abs(values_of(file, name)).max()
    if largest == 0 or largest > 1100:  # neither a share of p0 nor hPa
        return 1.0
    if "ap" not in terms and "p0" in terms and largest <= 1:
        return _pascals(file, terms["p0"], named)
    ps = file.first_of(terms["ps"]) if "ap" in terms else None  # CF adds it to b * ps.
    if ps and (factor := pressure_factor(stated_units(file.variable(ps), named))):
        return factor
    raise UnusableTerms(_no_units(name))


def _no_units(name: str) -> str:
    return f"name '{name}', which has no unit (give it as `variables: {{units: {{{name}: Pa}}}}`)"


def _from_whole_table(table: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The (a, b) rows of the levels `numbers`, from CDO's table of all the model's levels."""
    if table[:, 1].max() == 1 and len(table) != len(numbers):  # half levels, from the surface
        table = (table[1:] + table[:-1]) / 2
    from_the_top = table[0, 1] < table[-1, 1]
    if from_the_top and np.isin(numbers, np.arange(1, len(table) + 1)).all():
        return table[numbers.astype(int) - 1]
    in_step = (np.diff(numbers) > 0).all() or not from_the_top
    if len(table) != len(numbers) or not in_step:
        raise UnusableTerms(f"name {len(table)} coefficients that can't be matched to its levels")
    return table
