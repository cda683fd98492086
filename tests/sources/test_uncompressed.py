"""Classic NetCDF and uncompressed NetCDF-4, held to what the netCDF4 library reads."""

from contextlib import closing
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from atlas._sources.open.by_content import open_container
from atlas._sources.open.refs import find_files

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def opened(path):
    return closing(open_container(*find_files([path], {})))


@pytest.mark.parametrize("by_record", [False, True])
@pytest.mark.parametrize("shape", [(5, 7, 61, 83), (2, 2, 130, 2300), (9, 1, 3, 1)])
@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
def test_any_box_of_values(form, shape, by_record):
    rng, kinds = np.random.default_rng(0), ("i1", "f4", "i2", "f8")
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        for dim, size in zip("tzyx", (None if by_record else shape[0], *shape[1:]), strict=True):
            file.createDimension(dim, size)
        for kind in kinds:
            file.createVariable(kind, kind, tuple("tzyx"))[:] = rng.uniform(-99, 99, shape)

    def part(size):
        return slice(*sorted(rng.choice(size + 1, 2, False)) if rng.random() < 0.6 else (0, size))

    boxes = [tuple(slice(0, n) for n in shape), *(tuple(map(part, shape)) for _ in range(12))]
    with opened("a.nc") as ours, netCDF4.Dataset("a.nc") as theirs:
        for kind in kinds:
            for box in boxes:
                expected = theirs[kind][box].data
                np.testing.assert_array_equal(ours.read(kind, box), expected, strict=True)


def with_odd_variables(form, records):
    """Its one record variable is of short bytes, which the format then leaves unpadded."""
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.setncatts({"title": "Ærø", "empty": "", "pair": np.int16([1, -2]), "one": 1.5})
        file.createDimension("time", None), file.createDimension("høyde", 3)
        stamps = file.createVariable("stamps", "S1", ("time", "høyde"))
        stamps[:records] = np.full((records, 3), b"x")
        file.createVariable("scalar", "f4", fill_value=-9)[...] = 7
        file["scalar"].setncatts({"units": "m s-1", "flags": np.int8([1, 2, 3])})
        wide = "u8" if form.endswith("DATA") else "i4"
        file.createVariable("z", wide, ("høyde",))[:] = [10, 20, 2**30]


@pytest.mark.parametrize("records", [0, 5])
@pytest.mark.parametrize("form", CLASSIC)
def test_names_shapes_and_attributes(form, records):
    with_odd_variables(form, records)
    with opened("a.nc") as ours, netCDF4.Dataset("a.nc") as theirs:
        theirs.set_auto_mask(False)
        np.testing.assert_equal(ours.attrs, vars(theirs))
        assert list(ours.names) == list(theirs.variables)
        for name, expected in theirs.variables.items():
            found = ours.variable(name)
            assert (found.dims, found.shape) == (expected.dimensions, expected.shape)
            np.testing.assert_equal(found.attrs, vars(expected))
            np.testing.assert_array_equal(ours.whole(name), expected[...], strict=True)


@pytest.mark.parametrize("form", CLASSIC)
def test_a_file_cut_anywhere_is_refused(form):
    with_odd_variables(form, 5)
    content = Path("a.nc").read_bytes()
    for size in range(8, content.rindex(b"x") + 1, 7):
        Path("cut.nc").write_bytes(content[:size])
        with pytest.raises(OSError, match="truncated file"):
            opened("cut.nc")
