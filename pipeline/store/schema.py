"""Format 1: the variables, their labels and the attributes. docs/store.md describes it."""

import json
import re
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICIES, Status

from ..study.design import Coordinate
from ..study.study import Study
from ..variables import DERIVED, STORED

FORMAT_VERSION = 1


BYTES_PER_POINT = sum(
    np.dtype(v.dtype).itemsize * (len(POLICIES) if v.per_policy else 1) for v in STORED.values()
)


class Layout(NamedTuple):
    """One array of a store. `values` is None where the blocks supply them."""

    dims: tuple[str, ...]
    dtype: Any
    fill: Any
    attrs: dict[str, Any]
    values: np.ndarray | None


def arrays_of(study: Study) -> dict[str, Layout]:
    """Every array of the study's store: the variables, then the coordinates."""
    dims = tuple(study.design.sizes)
    arrays = {
        name: Layout(
            ("policy", *dims) if v.per_policy else dims,
            v.dtype,
            v.fill,
            {"long_name": v.long_name, "units": v.units},
            None,
        )
        for name, v in STORED.items()
    }
    arrays["status"].attrs.update(
        flag_values=[status.value for status in Status],
        flag_meanings=" ".join(status.name.lower() for status in Status),
    )
    policy = Coordinate(("policy",), np.array(POLICIES), "PM policy")
    for name, coordinate in ({"policy": policy} | study.design.coordinates()).items():
        fill: Any
        if name in PARAMETERS:
            dtype, fill = "float64", np.nan
            attrs = {"long_name": PARAMETERS[name].long_name, "units": PARAMETERS[name].units}
        else:
            dtype, fill = ("int64", -1) if name in ("policy", "case") else ("str", "")
            attrs = {"long_name": coordinate.long_name, "units": "1"}
        if dtype == "str":
            name = _free_name(coordinate.long_name, [*arrays, *DERIVED])
        arrays[name] = Layout(coordinate.dims, dtype, fill, attrs, coordinate.values)
    return arrays


def _free_name(header: str, taken: list[str]) -> str:
    """A table's header as the name of a folder that no other array has, in any letter case."""
    name = re.sub(r"\W+", "_", header)[:60].strip("_") or "column"
    while name.lower() in map(str.lower, taken):
        name += "_in"
    return name


def attributes_of(study: Study) -> dict[str, Any]:
    """Nothing here depends on when or where a study ran, so equal studies give equal bytes."""
    packages = ("leasepm", "numpy", "scipy", "numba", "dask", "xarray", "zarr", "hydra-core")
    return {
        "format_version": FORMAT_VERSION,
        "design": study.design.kind,
        "complete": False,
        "fingerprint": study.fingerprint,
        "solver": study.solver.name,
        "solver_revision": study.solver.revision,
        # As JSON text, since NetCDF cannot hold nested attributes.
        "config": json.dumps(study.config()),
        "identity": json.dumps(study.identity),
        "versions": json.dumps({package: version(package) for package in packages}),
    }
