"""Opens a store as a labelled dataset that never passes damage off as a result."""

import os
from typing import Any

import xarray as xr
from zarr.storage import LocalStore

from leasepm_core import InputError
from leasepm_core.costs import cost_without_pm, split_cost
from leasepm_core.lease import penalty_per_failure

from ..variables import DERIVED
from .folder import ROOT, Folder, chunk_key, holding, is_sound

MEND = "Run the same sweep again to mend it."


def open_sweep(path: str | os.PathLike[str], *, allow_incomplete: bool = False) -> xr.Dataset:
    """The results in a store, read lazily, with the cost breakdown and the cost without PM.

    An unfinished store is refused unless `allow_incomplete` is set; its missing points then
    have `status` 0. A damaged chunk raises InputError when it is read.
    """
    folder = Folder.open(path)
    if not allow_incomplete and not folder.attrs["complete"]:
        raise InputError(
            f"{path} is incomplete: {len(folder.begun_blocks()):,} of {len(folder.blocks):,} blocks"
            " are done. Run the same sweep again to finish it; from Python,"
            " open_sweep(path, allow_incomplete=True) reads what is there."
        )
    if not allow_incomplete and (absent := folder.absent_chunks()):
        raise InputError(f"{path} is damaged: {absent:,} of its chunk files are missing. {MEND}")
    store = CheckedStore(folder.path, read_only=True)
    store.unwritten = tuple(folder.written_by_blocks) if allow_incomplete else ()
    store.rank, store.fingerprint = len(folder.blocks.shape), folder.attrs["fingerprint"]
    dataset = xr.open_zarr(store, consolidated=True, zarr_format=3, chunks={})
    dataset.encoding["source"] = str(folder.path)
    return with_derived(dataset)


class CheckedStore(LocalStore):
    """Zarr reads a missing chunk as fill values. This raises instead, and names the remedy."""

    unwritten: tuple[str, ...] = ()  # arrays that may lack the chunks of blocks not yet done
    rank = 0
    fingerprint = ""

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        content = await super().get(key, prototype, byte_range)
        if not holding(self.root, self.fingerprint):  # or another study would get the old labels
            raise InputError(
                f"{self.root} was replaced or removed after it was opened. Open it again; to keep"
                " results from before an overwrite, call .load() on them first."
            )
        name, _, file = key.rpartition("/")
        kind, *position = file.split(".")
        if kind != "c" or byte_range is not None or (content and is_sound(content.to_bytes())):
            return content
        block = tuple(map(int, position[len(position) - self.rank :]))
        proof = self.root / chunk_key("status", block)
        if content is None and name in self.unwritten and not proof.exists():
            return None
        raise InputError(f"{self.root} is damaged: chunk {key} is missing or altered. {MEND}")

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        """A store that was overwritten must not meet Dask's memory of the old one."""
        return (
            str(self.root),
            self.unwritten,
            self.fingerprint,
            (self.root / ROOT).stat().st_mtime_ns,
        )


def with_derived(dataset: xr.Dataset) -> xr.Dataset:
    """Add the variables that follow cheaply from the stored ones, as lazily as those are."""
    chunks = dataset.variables["status"].chunksizes

    def given(name: str) -> xr.Variable:
        values = dataset.variables[name].to_base_variable()
        if not chunks or not values.ndim:
            return values.compute()
        return values.chunk({dim: chunks[dim] for dim in values.dims})

    def apply(function: Any, *names: str | xr.Variable) -> xr.Variable:
        inputs = (given(name) if isinstance(name, str) else name for name in names)
        return xr.apply_ufunc(function, *inputs, dask="parallelized", output_dtypes=[float])

    J, k, failures, status = (dataset.variables[n] for n in ("J", "k", "failures", "status"))
    penalty = apply(penalty_per_failure, "C_t", "C_n", "tau", "m", "phi")
    derived = split_cost(J, k, failures, given("C_f"), penalty)
    without_pm = apply(cost_without_pm, "beta", "alpha", "L", given("C_f") + penalty)
    derived["J_no_pm"] = xr.zeros_like(status) + without_pm
    for name, variable in derived.items():
        variable.attrs = {"long_name": DERIVED[name].long_name, "units": DERIVED[name].units}
    return dataset.assign(derived)
