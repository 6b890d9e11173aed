"""Other codecs and chunks against ours, on the J of a real sweep: write, size and slices."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

import leasepm
from leasepm.store.codec import codecs_for

from .measuring import TEN_MILLION, Measurement, grid, side_by_side

CODECS = codecs_for("float64")[1:]


def measure(folder: Path) -> Iterator[Measurement]:
    J = leasepm.sweep(grid(TEN_MILLION), folder / "model.zarr").J
    values, chunks, crc = J.values, J.encoding["chunks"], Crc32cCodec()
    layouts = {
        "ours": (CODECS, chunks),
        "Zarr's default, Zstandard": ((ZstdCodec(), crc), chunks),
        "Blosc Zstandard, shuffle": (
            (BloscCodec(cname="zstd", shuffle="shuffle"), crc),
            chunks,
        ),
        "Blosc LZ4, no shuffle": ((BloscCodec(cname="lz4", shuffle="noshuffle"), crc), chunks),
        "no compression": ((crc,), chunks),
        "slabs of beta and L1": (CODECS, (1, 1, 5, *values.shape[3:])),
        "chunks a tenth the size": (CODECS, (1, 3, 3, 5, 5, 14, 7)),
    }
    paths = [folder / f"layout-{number}" for number in range(len(layouts))]
    writers = (
        partial(_write, values, at, *it) for at, it in zip(paths, layouts.values(), strict=True)
    )
    writing = side_by_side(*writers, rounds=5)
    reading = side_by_side(*(partial(_read_planes, path) for path in paths), rounds=5)
    for name, path, write, read in zip(layouts, paths, writing, reading, strict=True):
        size = sum(file.stat().st_size for file in path.iterdir()) / values.nbytes
        detail = f"{size:.0%} of the raw size; slices take {read / reading[0]:.2f} times as long"
        yield Measurement(f"{name} / ours, time to write", write / writing[0], detail)
        shutil.rmtree(path)


def _write(values: np.ndarray, path: Path, codecs: Any, chunks: tuple[int, ...]) -> None:
    keys: Any = {"name": "default", "separator": "."}
    zarr.create_array(
        path,
        data=values,
        chunks=chunks,
        compressors=codecs,
        chunk_key_encoding=keys,
        overwrite=True,
    )


def _read_planes(path: Path) -> None:
    """Policy 3 over every pair of axes, as for heat maps."""
    array = zarr.open_array(path, mode="r")
    for x in range(6):
        for y in range(x):
            array[(2, *(slice(None) if axis in (x, y) else 7 for axis in range(6)))]
