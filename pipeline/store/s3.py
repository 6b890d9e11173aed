"""A store in an S3 bucket. Each process takes its credentials from its own AWS_* variables."""

import math
import os
import posixpath
import random
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import lru_cache
from typing import IO, TypeVar

from zarr.storage import ObjectStore

from leasepm_core import InputError

from ..text.progress import note
from .s3_errors import Failure
from .s3_settings import check_credentials, client_config, endpoint_in
from .storage import Version, Writable, ZarrSource

try:
    from obstore.exceptions import BaseError
    from obstore.store import S3Store
except ImportError:
    raise InputError("s3:// needs the `s3` extra of leasepm: pip install obstore.") from None

PATIENCE = 300.0
"""The seconds for which a request is repeated while the server is busy or slow."""
MAX_PAUSE = 15.0
PART_SIZE = 2**23
"""Larger objects are uploaded in parts of this many bytes."""
MAX_CONFLICTS = 5

Result = TypeVar("Result")


@dataclass(frozen=True)
class Bucket(Writable):
    """The objects below a prefix. The endpoint goes to the workers with it; no key does."""

    bucket: str
    prefix: str
    endpoint: str | None

    @classmethod
    def parse(cls, address: str) -> "Bucket":
        """Read an address such as s3://bucket/study.zarr."""
        match = re.fullmatch(r"(?i:s3)://?([\w.-]+)/+([^?#@]*[^/?#@])/*", address)
        if not match or {"", ".", ".."} & {*match[2].split("/")}:  # it may hold a key: show none
            raise InputError(
                "an S3 address has the form s3://BUCKET/NAME.zarr. Credentials go in the variables"
                " AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            )
        return cls(bucket=match[1], prefix=match[2], endpoint=endpoint_in(os.environ))

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.prefix}"

    @property
    def name(self) -> str:
        return posixpath.basename(self.prefix)

    def client(self, uploads: bool = False) -> S3Store:
        """Return obstore's client for reading, or the more patient one for sending data."""
        variables = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
        return _client(self, uploads, variables)

    def _request(self, send: Callable[[S3Store], Result], uploads: bool = False) -> Result:
        """Send a request, and repeat it for as long as PATIENCE allows while the server is busy.

        obstore repeats it for a few seconds itself. It is not asked to do more, since it would
        then take just as long to report a server that cannot be reached.
        """
        client, server = self.client(uploads), self.endpoint or "AWS"
        deadline, pause = math.inf, 0.5
        while True:
            try:
                return send(client)
            except (BaseError, FileNotFoundError) as error:
                failure = Failure.parse(str(error))
            deadline = min(deadline, time.monotonic() + PATIENCE)
            if not failure.is_temporary or time.monotonic() > deadline:
                raise failure.as_error(server, self.bucket, str(self))
            _report_busy(server, minute=int(time.monotonic() // 60))
            time.sleep(random.uniform(pause, 2 * pause))  # so that the workers do not come at once
            pause = min(2 * pause, MAX_PAUSE / 2)

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        def get(client: S3Store) -> bytes:
            if start < 0:
                return bytes(client.get(key, options={"range": {"suffix": -start}}).bytes())
            if stop is not None:
                return bytes(client.get(key, options={"range": (start, stop)}).bytes())
            return bytes(client.get(key).bytes())[start:]

        with suppress(FileNotFoundError):
            return self._request(get)
        return b""

    def sizes(self, folder: str) -> dict[str, int]:
        objects = self._request(lambda client: client.list(folder).collect())
        return {
            item["path"].removeprefix(f"{folder}/"): item["size"]
            for item in objects
            if item["size"]  # a folder's marker has no content
        }

    def version(self, key: str) -> Version:
        with suppress(FileNotFoundError):
            return self._request(lambda client: client.head(key))["e_tag"]
        return None

    def as_zarr(self) -> ZarrSource:
        return ZarrSource(_ZarrObjects(self))

    @contextmanager
    def writer(self, key: str) -> Iterator[IO[bytes]]:
        with tempfile.SpooledTemporaryFile(2**22) as file:

            def upload(client: S3Store) -> None:
                file.seek(0)
                client.put(key, file, chunk_size=PART_SIZE, max_concurrency=4)

            yield file
            self._request(upload, uploads=True)

    def write_fenced(self, key: str, content: bytes, check: Callable[[], None]) -> None:
        # The version is from before the check, so the server refuses a put that comes too late.
        for _ in range(MAX_CONFLICTS):
            version = self.version(key)
            check()
            if self.write_if(key, content, version):
                return
        raise OSError(f"another program keeps changing {self}/{key}")

    def write_if(self, key: str, content: bytes, version: Version) -> bool:
        def put(client: S3Store) -> None:
            client.put(key, content, mode="create" if version is None else {"e_tag": str(version)})

        try:
            self._request(put, uploads=True)
        except (FileExistsError, FileNotFoundError):
            # A put that was answered with an error may have succeeded. Its repetition then fails.
            return self.read(key) == content
        return True

    def delete(self, key: str) -> None:
        inside = [f"{key}/{name}" for name in self.list(key)] if "/" not in key else []
        with suppress(FileNotFoundError):
            self._request(lambda client: client.delete(inside or key))

    def remove_partial_files(self, folders: Iterable[str]) -> None:
        """Do nothing, since an unfinished upload is no object."""

    def parent(self) -> "Bucket":
        return replace(self, prefix=posixpath.dirname(self.prefix))

    def free_space(self) -> float:
        return math.inf

    def list(self, folder: str = "") -> list[str]:
        listing = self._request(lambda client: client.list_with_delimiter(folder or None))
        paths = [*listing["common_prefixes"], *(item["path"] for item in listing["objects"])]
        # A console makes a folder as an empty object "NAME/", which is listed as the folder itself.
        return [posixpath.basename(path) for path in paths if path != folder]


class _ZarrObjects(ObjectStore):
    """Zarr's view of a bucket. A worker that receives it builds a client of its own.

    So the worker's credentials are checked too. Nor can obstore pickle a client with our `config`.
    """

    def __init__(self, bucket: Bucket) -> None:
        super().__init__(bucket.client(), read_only=True)
        self.bucket = bucket

    def __reduce__(self) -> tuple[type, tuple[Bucket]]:
        return _ZarrObjects, (self.bucket,)


@lru_cache(maxsize=16)
def _client(place: Bucket, uploads: bool, variables: frozenset[tuple[str, str]]) -> S3Store:
    environment = dict(variables)
    check_credentials(environment)
    try:
        return S3Store(
            place.bucket,
            prefix=place.prefix or None,
            config=client_config(environment, place.endpoint, uploads),  # type: ignore[arg-type]
            retry_config={"max_retries": 8, "retry_timeout": timedelta(seconds=30)},
        )
    except BaseError:  # its text can quote a key
        raise InputError(
            f"obstore cannot use the value of one of {', '.join(sorted(environment))}. Correct it,"
            " or unset it."
        ) from None


@lru_cache(maxsize=8)
def _report_busy(server: str, minute: int) -> None:
    """Say that the server is busy, at most once a minute however many requests wait."""
    note(f"{server} is busy or slow. Trying again for up to {PATIENCE / 60:g} minutes.")
