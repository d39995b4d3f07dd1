"""Cubes in memory whose results are formulas, so that every answer is known."""

import numpy as np
import xarray as xr

from sweeps import VARIABLES, Settings, Study

TENURE = (1, 2, 5, 10, 100)
MARKUP = "<b>a</b> & </title></script><img src=x>"


def make_cube(axes, fixed=None, *, study=None, **results):
    """A cube over ``axes`` and the further keywords of ``study``, such as ``uncertain``.

    Each result is a function of the coordinates; the others are 1.
    """
    study = Study("synthetic", fixed or {}, axes, Settings(tenure=TENURE), **(study or {}))
    inner = {"tenure": list(TENURE), "policy": list(study.settings.policies)}
    own = {name: (dim, values.tolist()) for name, (dim, values) in study.coordinates().items()}
    cube = xr.Dataset(coords=own | inner, attrs={"study": study.to_dict()})
    for name, variable in VARIABLES.items():
        dims = [*study.dimensions, *filter(None, [variable.dimension])]
        ones = xr.DataArray(np.ones([cube.sizes[dim] for dim in dims]), dims=dims)
        cube[name] = (ones * results.get(name, lambda c: 1)(cube)).astype(variable.dtype)
    return cube


def by(dim, *values):
    """Values along ``tenure``, ``policy`` or an axis."""
    return xr.DataArray(list(values), dims=dim)


def fail(cube, **place):
    """The cube with the cells at one place failed, as a sweep leaves them."""
    cube = cube.copy(deep=True)
    for name in cube:
        cube[name].loc[place] = 2 if name == "status" else np.nan
    return cube
