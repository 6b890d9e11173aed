"""Zip archives as other programs make them."""

import struct
import zipfile
from pathlib import Path

import psutil
import pytest
import xarray as xr

import leasepm
from leasepm_core import InputError


@pytest.fixture
def ds(cli):
    return leasepm.sweep({"beta": [2, 3]}, "s.zarr").load()


def zipped(*folders, separator="/", method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile("s.zip", "w") as archive:
        for folder in folders:
            for file in filter(Path.is_file, Path("s.zarr").rglob("*")):
                member = zipfile.ZipInfo()
                member.filename = separator.join([folder, *file.parts[1:]])
                archive.writestr(member, file.read_bytes(), method)
    return Path("s.zip")


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [
        (8, 1, "protected by a password"),
        (10, 9, "compressed with Deflate64"),
        (10, 7, "method 7"),
    ],
)
def test_an_archive_that_cannot_be_unpacked_says_why(ds, offset, value, cause):
    archive = zipped("s.zarr")
    data = bytearray(archive.read_bytes())
    # Windows uses Deflate64 only for some files, so this changes the flags or the method of one.
    struct.pack_into("<H", data, data.rindex(b"PK\x01\x02") + offset, value)
    archive.write_bytes(data)
    with pytest.raises(InputError, match=f"{cause}.*Unpack it"):
        leasepm.open_sweep(archive)


@pytest.mark.parametrize(
    "options", [{"separator": "\\"}, {"method": zipfile.ZIP_LZMA}, {"method": zipfile.ZIP_STORED}]
)
def test_other_archives_open_and_are_not_kept_open(ds, options):
    archive = zipped("s.zarr", **options)
    xr.testing.assert_identical(leasepm.open_sweep(archive).load(), ds)
    assert leasepm.verify(archive)["bytes"] == leasepm.verify("s.zarr")["bytes"]
    if psutil.LINUX:
        assert not [file for file in psutil.Process().open_files() if file.path.endswith("/s.zip")]
    opened = leasepm.open_sweep(archive)
    archive.unlink()
    with pytest.raises(InputError, match="was replaced or removed"):
        opened.load()


def test_an_archive_must_be_whole_and_hold_one_store(ds):
    with pytest.raises(InputError, match="holds 2 Zarr stores"):
        leasepm.open_sweep(zipped("one", "two"))
    for size in (2, 3000):
        archive = zipped("one")
        archive.write_bytes(archive.read_bytes()[:size])
        with pytest.raises(InputError, match="damaged zip archive"):
            leasepm.open_sweep(archive)
