"""The baseline process: Dask writes a store like a sweep's, and solves nothing.

    python -m benchmarks.write_only MODEL.zarr OUTPUT.zarr

The new store has the model's variables, chunks and codec. Every block gets the values of the
model's middle one, so they compress alike. Only Dask's scheduler and Zarr are loaded.
"""

import sys
from functools import partial
from itertools import product

import zarr
from dask.threaded import get


def main(model_path: str, output: str) -> None:
    model, group = zarr.open_group(model_path, mode="r"), zarr.create_group(output)
    status = model["status"]
    middle = tuple(count // 2 if count > 2 else 0 for count in status.cdata_shape)
    variables = []
    for name, old in model.arrays():
        if old.ndim >= status.ndim:
            new = group.create_array(
                name,
                shape=old.shape,
                chunks=old.chunks,
                shards=old.shards,
                dtype=old.dtype,
                compressors=old.compressors,
                fill_value=old.fill_value,
                chunk_key_encoding=old.metadata.chunk_key_encoding,
                config={"write_empty_chunks": True},
            )
            variables.append((new, old.blocks[(..., *middle)]))

    def write(position: tuple[int, ...]) -> None:
        sizes = zip(position, status.chunks, status.shape, strict=True)
        region = [slice(at * chunk, min((at + 1) * chunk, size)) for at, chunk, size in sizes]
        inside = [slice(cut.stop - cut.start) for cut in region]
        for array, values in variables:
            array[(..., *region)] = values[(..., *inside)]

    graph = {str(at): (partial(write, at),) for at in product(*map(range, status.cdata_shape))}
    get(graph, list(graph))


if __name__ == "__main__":
    main(*sys.argv[1:])
