"""Format 2: the variables, their labels and the attributes. docs/store.md describes it."""

import json
import re
import unicodedata
from collections.abc import Iterable
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from leasepm_core.lease import PARAMETERS, Parameter
from leasepm_core.results import POLICIES, Status

from ..files.paths import is_portable_name
from ..study.design import Coordinate
from ..study.study import Study
from ..variables import DERIVED, Variable
from .blocks import choose_blocks, choose_chunks
from .codec import Metadata, codecs_for
from .shards import sharding_codec

FORMAT_VERSION = 2
FEW_CHUNKS = 56
"""Up to this many, a shard is one chunk of one policy: xarray can save only those unchanged."""
KEY_ENCODING = {"name": "default", "configuration": {"separator": "."}}
MAX_NAME_LENGTH = 60
"""Characters of a label's header that its name keeps. At 4 bytes each, they fit a folder's name."""

_PACKAGES = ("leasepm", "numpy", "scipy", "numba", "dask", "xarray", "zarr", "hydra-core")


class Layout(NamedTuple):
    """One array of a store. `values` is None where the blocks supply them."""

    sizes: dict[str, int]
    dtype: str
    fill: float | str
    attrs: Metadata
    values: np.ndarray | None = None


def arrays_of(study: Study) -> dict[str, Layout]:
    """Describe every array of the study's store: the variables, then the coordinates."""
    arrays, sizes = {}, {"policy": len(POLICIES)} | study.design.sizes
    for name, variable in study.variables.items():
        along = sizes if variable.per_policy else study.design.sizes
        arrays[name] = Layout(along, variable.dtype, variable.fill, _attrs_of(variable, study))
    arrays["status"].attrs.update(
        flag_values=[status.value for status in Status],
        flag_meanings=" ".join(status.name.lower() for status in Status),
    )
    policy = Coordinate(("policy",), np.array(POLICIES), "PM policy")
    for name, coordinate in ({"policy": policy} | study.coordinates()).items():
        along = {dim: sizes[dim] for dim in coordinate.dims}
        attrs = {"long_name": coordinate.long_name, "units": "1"}
        if name in PARAMETERS:
            attrs = _attrs_of(PARAMETERS[name], study)
            arrays[name] = Layout(along, "float64", np.nan, attrs, coordinate.values)
        elif name in sizes:
            arrays[name] = Layout(along, "int64", -1, attrs, coordinate.values)
        else:
            label = name_for_label(coordinate.long_name, [*arrays, *DERIVED])
            arrays[label] = Layout(along, "string", "", attrs, coordinate.values)
    return arrays


def _attrs_of(record: Parameter | Variable, study: Study) -> dict[str, str]:
    units = record.units
    if record.is_money and study.currency:
        units = study.currency.unit(units)
    return {"long_name": record.long_name, "units": units}


def name_for_label(header: str, taken: Iterable[str]) -> str:
    """Turn a table's header into a name that every system allows and tells from those taken.

    >>> [name_for_label(header, ["T"]) for header in ("Site: no.", "t", "CON", "%")]
    ['Site_no', 't_in', 'CON_in', 'column']
    """
    stem = re.sub(r"\W+", "_", header)[:MAX_NAME_LENGTH].strip("_") or "column"
    clashing = set(map(_as_file_systems_compare, taken))
    name, attempt = stem, 0
    while _as_file_systems_compare(name) in clashing or not is_portable_name(name):
        attempt += 1
        name = stem + "_in" * attempt if attempt <= 3 else f"{stem}_{attempt}"
    return name


def _as_file_systems_compare(name: str) -> str:
    """Drop what Windows or macOS ignores in a name: its case, and how accents are composed."""
    return unicodedata.normalize("NFD", name.upper().casefold())


def root_metadata(study: Study) -> Metadata:
    """Return the content of the root `zarr.json`, which describes every array as well."""
    layouts, chunks = arrays_of(study), choose_chunks(study)
    dims = ("policy", *study.design.sizes)
    policies_per_shard = 1 if len(chunks) <= FEW_CHUNKS else len(POLICIES)
    chunk_sizes = dict(zip(dims, (1, *chunks.chunks), strict=True))
    shard_sizes = dict(zip(dims, (policies_per_shard, *choose_blocks(chunks).chunks), strict=True))
    labels = [name for name in layouts if name not in study.variables and name not in dims]
    arrays = {
        name: _array_metadata(layout, chunk_sizes, shard_sizes) for name, layout in layouts.items()
    }
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes_of(study) | {"coordinates": " ".join(labels)},
        "consolidated_metadata": consolidated(arrays),
    }


def consolidated(members: dict[str, Metadata]) -> Metadata:
    """Return the root's copy of the metadata of its arrays."""
    return {"kind": "inline", "must_understand": False, "metadata": members}


def _array_metadata(
    layout: Layout, chunk_sizes: dict[str, int], shard_sizes: dict[str, int]
) -> Metadata:
    shape = list(layout.sizes.values())
    file_shape, codecs = shape, codecs_for(layout.dtype)
    if layout.values is None and shape:
        file_shape = [shard_sizes[dim] for dim in layout.sizes]
        codecs = [sharding_codec([chunk_sizes[dim] for dim in layout.sizes], codecs)]
    is_nan = isinstance(layout.fill, float) and np.isnan(layout.fill)
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "dimension_names": list(layout.sizes),
        "data_type": layout.dtype,
        "fill_value": "NaN" if is_nan else layout.fill,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": file_shape}},
        "chunk_key_encoding": KEY_ENCODING,
        "codecs": codecs,
        "attributes": layout.attrs,
    }


def raw_size(study: Study) -> int:
    """Return the bytes that the study's variables take before compression."""
    bytes_per_point = sum(
        np.dtype(variable.dtype).itemsize * (len(POLICIES) if variable.per_policy else 1)
        for variable in study.variables.values()
    )
    return study.points * bytes_per_point


def attributes_of(study: Study) -> Metadata:
    """Return the root's attributes. None says when or where, so equal studies give equal bytes."""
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
        "versions": json.dumps({package: version(package) for package in _PACKAGES}),
        **study.attributes,
    }


def describe_parameters(config: Metadata, identity: Metadata) -> Metadata:
    """Give each parameter's number, the extent of its values, or what it is drawn from."""
    if config["design"]["name"] == "sobol":
        return config["grid"]
    described = {name: identity[name] for name in PARAMETERS if name in identity}
    for name, values in described.items():
        if isinstance(values, list):
            described[name] = {"count": len(values), "first": values[0], "last": values[-1]}
        elif isinstance(values, dict):
            described[name] = {key: values[key] for key in ("count", "first", "last")}
    return described
