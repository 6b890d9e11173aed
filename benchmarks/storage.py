"""Other codecs and chunks against ours, on the J of a real sweep: write, size and slices."""

import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import zarr
from zarr.abc.codec import BytesBytesCodec
from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

import leasepm
from leasepm.store.codec import Metadata, codecs_for

from .measuring import TEN_MILLION, Measurement, grid, side_by_side

OUR_CODECS = codecs_for("float64")[1:]  # the first turns values into bytes, as Zarr always does


class Layout(NamedTuple):
    codecs: Sequence[BytesBytesCodec | Metadata]
    chunks: tuple[int, ...]


def measure(folder: Path) -> Iterator[Measurement]:
    J = leasepm.sweep(grid(TEN_MILLION), folder / "model.zarr").J
    values, chunks, crc = J.values, J.encoding["chunks"], Crc32cCodec()
    shuffled_zstd = BloscCodec(cname="zstd", shuffle="shuffle")
    plain_lz4 = BloscCodec(cname="lz4", shuffle="noshuffle")
    layouts = {
        "ours": Layout(OUR_CODECS, chunks),
        "Zarr's default, Zstandard": Layout([ZstdCodec(), crc], chunks),
        "Blosc Zstandard, shuffle": Layout([shuffled_zstd, crc], chunks),
        "Blosc LZ4, no shuffle": Layout([plain_lz4, crc], chunks),
        "no compression": Layout([crc], chunks),
        "slabs of beta and L1": Layout(OUR_CODECS, (1, 1, 5, *values.shape[3:])),
        "chunks a tenth the size": Layout(OUR_CODECS, (1, 3, 3, 5, 5, 14, 7)),
    }
    paths = {name: folder / f"layout-{number}" for number, name in enumerate(layouts)}
    writers = (partial(_write, values, paths[name], layout) for name, layout in layouts.items())
    writing = dict(zip(layouts, side_by_side(*writers, rounds=5), strict=True))
    readers = (partial(_read_planes, path) for path in paths.values())
    reading = dict(zip(layouts, side_by_side(*readers, rounds=5), strict=True))
    for name, path in paths.items():
        size = sum(file.stat().st_size for file in path.iterdir()) / values.nbytes
        slowdown = reading[name] / reading["ours"]
        detail = f"{size:.0%} of the raw size; slices take {slowdown:.2f} times as long"
        yield Measurement(f"{name} / ours, time to write", writing[name] / writing["ours"], detail)
        shutil.rmtree(path)


def _write(values: np.ndarray, path: Path, layout: Layout) -> None:
    zarr.create_array(
        path,
        data=values,
        chunks=layout.chunks,
        compressors=layout.codecs,
        chunk_key_encoding={"name": "default", "separator": "."},
        overwrite=True,
    )


def _read_planes(path: Path) -> None:
    """Policy 3 over every pair of axes, as for heat maps."""
    array = zarr.open_array(path, mode="r")
    for x in range(6):
        for y in range(x):
            array[(2, *(slice(None) if axis in (x, y) else 7 for axis in range(6)))]
