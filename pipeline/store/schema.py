"""Format 2: the variables, their labels and the attributes. docs/store.md describes it."""

import json
import re
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICIES, Status

from ..study.design import Coordinate
from ..study.study import Study
from ..variables import DERIVED
from .blocks import choose_blocks, choose_chunks
from .codec import codecs_for
from .shards import sharding_codec

FORMAT_VERSION = 2
FEW_CHUNKS = 56
"""Up to this many, a shard is one chunk of one policy: xarray can save only those unchanged."""
KEY_ENCODING = {"name": "default", "configuration": {"separator": "."}}
_FILL_VALUES = {"float64": np.nan, "int64": -1, "string": ""}  # of coordinates


class Layout(NamedTuple):
    """One array of a store. `values` is None where the blocks supply them."""

    sizes: dict[str, int]
    dtype: str
    fill: Any
    attrs: dict[str, Any]
    values: Any = None


def arrays_of(study: Study) -> dict[str, Layout]:
    """Describe every array of the study's store: the variables, then the coordinates."""
    arrays, sizes = {}, {"policy": len(POLICIES)} | study.design.sizes
    for name, v in study.variables.items():
        attrs = {"long_name": v.long_name, "units": v.units}
        arrays[name] = Layout(sizes if v.per_policy else study.design.sizes, v.dtype, v.fill, attrs)
    arrays["status"].attrs.update(
        flag_values=[status.value for status in Status],
        flag_meanings=" ".join(status.name.lower() for status in Status),
    )
    policy = Coordinate(("policy",), np.array(POLICIES), "PM policy")
    for name, coordinate in ({"policy": policy} | study.coordinates()).items():
        dtype, attrs = "int64", {"long_name": coordinate.long_name, "units": "1"}
        if known := PARAMETERS.get(name):
            dtype, attrs = "float64", {"long_name": known.long_name, "units": known.units}
        elif name not in sizes:
            dtype, name = "string", _free_name(coordinate.long_name, [*arrays, *DERIVED])
        along = {dim: sizes[dim] for dim in coordinate.dims}
        arrays[name] = Layout(along, dtype, _FILL_VALUES[dtype], attrs, coordinate.values)
    return arrays


def root_metadata(study: Study) -> dict[str, Any]:
    """Return the content of the root `zarr.json`, which describes every array as well."""
    layouts = arrays_of(study)
    dims, cuts = ("policy", *study.design.sizes), choose_chunks(study)
    chunks = dict(zip(dims, (1, *cuts.chunks), strict=True))
    policies = 1 if len(cuts) <= FEW_CHUNKS else len(POLICIES)
    shards = dict(zip(dims, (policies, *choose_blocks(cuts).chunks), strict=True))
    labels = [n for n, it in layouts.items() if n not in study.variables and n not in it.sizes]
    arrays = {name: _array_metadata(layout, chunks, shards) for name, layout in layouts.items()}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes_of(study) | {"coordinates": " ".join(labels)},
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }


def _array_metadata(layout: Layout, chunks: dict[str, int], shards: dict[str, int]) -> Any:
    shape, codecs = [*layout.sizes.values()], codecs_for(layout.dtype)
    if layout.values is None and shape:
        shape = [shards[dim] for dim in layout.sizes]
        codecs = [sharding_codec([chunks[dim] for dim in layout.sizes], codecs)]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [*layout.sizes.values()],
        "dimension_names": [*layout.sizes],
        "data_type": layout.dtype,
        "fill_value": "NaN" if layout.fill != layout.fill else layout.fill,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shape}},
        "chunk_key_encoding": KEY_ENCODING,
        "codecs": codecs,
        "attributes": layout.attrs,
    }


def raw_size(study: Study) -> int:
    """Return the bytes that the study's variables take before compression."""
    sizes = (np.dtype(v.dtype).itemsize * 3**v.per_policy for v in study.variables.values())
    return study.points * sum(sizes)


def _free_name(header: str, taken: list[str]) -> str:
    """Turn a table's header into a name that no other array has, in any letter case."""
    name = re.sub(r"\W+", "_", header)[:60].strip("_") or "column"
    while name.lower() in map(str.lower, taken):
        name += "_in"
    return name


def attributes_of(study: Study) -> dict[str, Any]:
    """Return the root's attributes. None says when or where, so equal studies give equal bytes."""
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


def describe_parameters(config: dict[str, Any], identity: dict[str, Any]) -> dict[str, Any]:
    """Give each parameter's number, the extent of its values, or what it is drawn from."""
    if config["design"]["name"] == "sobol":
        return config["grid"]
    described = {name: identity[name] for name in PARAMETERS if name in identity}
    for name, item in described.items():
        if isinstance(item, list):
            described[name] = {"count": len(item), "first": item[0], "last": item[-1]}
        elif isinstance(item, dict):
            described[name] = {key: item[key] for key in ("count", "first", "last")}
    return described
