"""Ask the deciders of time, position and height about a file's variables, and make fields."""

from functools import cached_property, partial

from atlas._physics.model_levels import HIGHEST_LEVEL
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import Field, Packing
from atlas._sources.recognise.axes import assign_axes, base_name
from atlas._sources.recognise.coordinates import place
from atlas._sources.recognise.heights import Levels, levels_along
from atlas._sources.recognise.hybrid_terms import formula_terms
from atlas._sources.recognise.position import Position, find_position
from atlas._sources.recognise.scan_result import ERA5, OTHER, Context, Scan
from atlas._sources.recognise.times import Times, find_times

_LOWEST_USEFUL = {"fixed": 1e-3, "ecmwf": HIGHEST_LEVEL}  # m, and a level's number


class ScanBuilder:
    """Fills the `scan` of one file, from what its variables say of themselves."""

    def __init__(self, file: Container, context: Context) -> None:
        self.file, self.context, self.named, self.scan = file, context, context.named, Scan(OTHER)
        self._known: dict[tuple, tuple[Times | None, Position]] = {}

    @cached_property
    def variables(self) -> list[Variable]:
        """The file's numeric variables that have dimensions, other than coordinates."""
        every = map(self.file.variable, self.file.names)
        return [
            one for one in every if one.dims not in ((), (one.name,)) and one.dtype.kind in "iuf"
        ]

    @cached_property
    def surface_pressures(self) -> set[str]:
        """The names of the variables that hybrid levels' formulas take as surface pressure."""
        every = map(self.file.variable, self.file.names)
        return {terms["ps"] for one in every if (terms := formula_terms(one))}

    def when_and_where(self, variable: Variable) -> tuple[Times | None, Position]:
        key = variable.dims, variable.text("coordinates"), variable.text("grid_mapping")
        if key not in self._known:
            times = find_times(self.file, variable, self.context)
            time_dim = times.dim if times else None
            self._known[key] = times, find_position(self.file, variable, time_dim, self.context)
        return self._known[key]

    def levels(self, variable: Variable) -> Levels | None:
        """The levels along a variable's vertical dimension; None if it has none."""
        roles = self._roles(variable)
        found = [
            levels
            for dim in variable.dims
            if dim not in roles and base_name(dim) not in self.named.select
            if (levels := levels_along(self.file, variable, dim, self.named))
            if levels.kind != "numbered" or len(levels.values) > 1 or levels.terms
        ]
        found.sort(key=lambda one: (one.kind == "numbered" and not one.terms, len(one.values) == 1))
        return found[0] if found else None

    def field(
        self, variable: Variable, quantity: str, levels: Levels | None, packing: Packing
    ) -> Field:
        (times, position), roles = self.when_and_where(variable), self._roles(variable)
        positions = {}
        if levels:
            roles[levels.dim] = "level"
            self.scan.hybrid_terms = {**(levels.terms or {}), **self.scan.hybrid_terms}
            lowest = _LOWEST_USEFUL.get(levels.kind, float("-inf"))
            positions = {value: n for n, value in enumerate(levels.values) if value >= lowest}
        axes, picked = assign_axes(variable, roles, self.named.select)
        seconds, locate = times.seconds if times else None, partial(self._place, variable, position)
        field = Field(self.file.ref, variable, quantity, axes, positions, seconds, packing, locate)
        field.picked = picked
        field.reading = self._keys_that_change_values + " unsigned" * (
            variable.stated_dtype != variable.dtype
        )
        return field

    @cached_property
    def _keys_that_change_values(self) -> str:
        keys = {"heights_m", "units", "north", "select"}
        return str(self.named.model_dump(include=keys, exclude_defaults=True) or "")

    def _roles(self, variable: Variable) -> dict[str | None, str]:
        times, position = self.when_and_where(variable)
        roles: dict[str | None, str] = {dim: role for role, dim in position.dims.items()}
        return roles | {times.dim if times else None: "time", "expver": "expver"}

    def _place(self, variable: Variable, position: Position) -> Placement:
        is_ecmwf = self.scan.product == ERA5 or not self.scan.winds
        return place(self.file, variable, position, self.context, 0.25 if is_ecmwf else 0.01)
