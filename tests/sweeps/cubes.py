"""Real cubes, computed in this process."""

import numpy as np
import xarray as xr

from sweeps import Study
from sweeps.cell import compute_cell
from sweeps.variables import ALL_VARIABLES, OK


def computed(**tables):
    """The cube of a study file's tables, with a short horizon and no simulation."""
    output = {"horizon": 60, "screen_until": [10]} | tables.pop("output", {})
    study = Study.from_dict({"validation": {"hires": 0}, "output": output} | tables)
    cells = [compute_cell(study.scenario(at), study.settings) for at in np.ndindex(study.shape)]
    inner = {"tenure": list(study.settings.tenure), "policy": list(study.settings.policies)}
    own = {name: (dim, values.tolist()) for name, (dim, values) in study.coordinates().items()}
    cube = xr.Dataset(coords=own | inner, attrs={"study": study.to_dict()})
    cube.attrs["validation"] = {"threshold": 5}
    cube["status"] = (list(study.dimensions), np.full(study.shape, OK, "uint8"))
    for name in {name: None for cell in cells for name in cell}:
        dims = [*study.dimensions, *filter(None, [ALL_VARIABLES[name].dimension])]
        values = np.array([cell.get(name, 0 * _first(cells, name)) for cell in cells])
        cube[name] = (dims, values.reshape([cube.sizes[dim] for dim in dims]))
    return cube


def _first(cells, name):
    return np.nan_to_num(next(cell[name] for cell in cells if name in cell))


def scenarios_of(cube):
    study = Study.from_dict(cube.attrs["study"])
    return [study.scenario(at) for at in np.ndindex(study.shape)]
