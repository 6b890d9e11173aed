"""A store in an S3 bucket. Each process takes its credentials from its own AWS_* variables."""

import math
import os
import posixpath
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import lru_cache
from typing import IO, Any

from leasepm_core import InputError

from .storage import Writable

try:
    from obstore import exceptions
    from obstore.store import S3Store
except ImportError:
    raise InputError("s3:// needs the `s3` extra of leasepm: pip install obstore.") from None

PATIENCE = timedelta(seconds=30)  # for one request with all its retries

_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_CREDENTIALS = (
    "AWS_ACCESS_KEY_ID",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_METADATA_ENDPOINT",
    "AWS_SKIP_SIGNATURE",
)
_REFUSED = re.compile("Forbidden|Unauthorized|AccessDenied|InvalidAccessKey|SignatureDoes|Expired")


@dataclass(frozen=True)
class Bucket(Writable):
    """The objects below a prefix. The endpoint goes to the workers with it; no key does."""

    bucket: str
    prefix: str
    endpoint: str | None

    @classmethod
    def parse(cls, address: str) -> "Bucket":
        match = re.fullmatch(r"(?i:s3)://?([\w.-]+)/+([^?#@]*[^/?#@])/*", address)
        if not match or {"", ".", ".."} & {*match[2].split("/")}:  # it may hold a key: show none
            raise InputError(
                "an S3 address has the form s3://BUCKET/NAME.zarr. Credentials go in the variables"
                " AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            )
        endpoint = next(filter(None, map(os.environ.get, _ENDPOINTS)), None)
        if endpoint and not re.fullmatch(r"https?://[^@?#\s]+", endpoint):
            raise InputError("AWS_ENDPOINT_URL must have the form https://HOST:PORT, with no key.")
        return cls(match[1], match[2], endpoint)

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.prefix}"

    @property
    def name(self) -> str:  # type: ignore[override]
        return posixpath.basename(self.prefix)

    @contextmanager
    def _objects(self) -> Iterator[Any]:
        """Yield the client, and reword its errors, whose own text can quote a key."""
        try:
            yield _client(self, hash(frozenset(it for it in os.environ.items() if "AWS_" in it[0])))
        except (exceptions.PreconditionError, exceptions.AlreadyExistsError):
            raise FileExistsError from None
        except (exceptions.BaseError, FileNotFoundError) as error:
            raise self._reworded(error) from None

    def _reworded(self, error: Exception) -> Exception:
        server, text = self.endpoint or "AWS", str(error)
        if "NoSuchBucket" in text:
            return InputError(f"there is no bucket '{self.bucket}' at {server}. Create it first.")
        if isinstance(error, FileNotFoundError | exceptions.NotFoundError):
            return FileNotFoundError(f"an object of {self} is missing")
        if "Range" in text and "416" in text:
            return FileNotFoundError(f"an object of {self} is cut short")
        if _REFUSED.search(text) or isinstance(error, exceptions.PermissionDeniedError):
            return InputError(
                f"{server} refuses the credentials for {self}. Check AWS_ACCESS_KEY_ID,"
                " AWS_SECRET_ACCESS_KEY and AWS_REGION here and on every worker, and their rights."
            )
        if status := re.search(r"status code: (\d{3}[\w ]*)", text):
            return OSError(f"{server} answers '{status[1]}' for {self}")
        return ConnectionError(f"the S3 server {server} does not answer")

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        part = {"suffix": -start} if start < 0 else (start, stop) if stop else None
        with suppress(FileNotFoundError), self._objects() as objects:
            return bytes(objects.get(key, options={"range": part} if part else {}).bytes())
        return b""

    def _listing(self, folder: str) -> Any:
        with self._objects() as objects:
            return objects.list_with_delimiter(folder or None)

    def list(self, folder: str = "") -> list[str]:
        found = self._listing(folder)
        paths = [*found["common_prefixes"], *(it["path"] for it in found["objects"])]
        return [posixpath.basename(path) for path in paths]

    def size(self, folder: str) -> int:
        return sum(it["size"] for it in self._listing(folder)["objects"] if "/c." in it["path"])

    def version(self, key: str) -> Any:
        with suppress(FileNotFoundError), self._objects() as objects:
            return objects.head(key)["e_tag"]
        return None

    def as_zarr(self) -> dict[str, Any]:
        from zarr.storage import ObjectStore

        with self._objects() as objects:
            return {"filename_or_obj": ObjectStore(objects, read_only=True)}

    @contextmanager
    def writer(self, key: str) -> Iterator[IO[bytes]]:
        with tempfile.SpooledTemporaryFile(2**22) as file:
            yield file
            file.seek(0)
            with self._objects() as objects:
                objects.put(key, file, chunk_size=2**24, max_concurrency=4)

    def write_if(self, key: str, content: bytes, version: Any) -> bool:
        with suppress(FileExistsError, FileNotFoundError), self._objects() as objects:
            return bool(objects.put(key, content, mode={"e_tag": version} if version else "create"))
        return False

    def delete(self, key: str) -> None:
        inside = [f"{key}/{name}" for name in self.list(key)] if "/" not in key else []
        with suppress(FileNotFoundError), self._objects() as objects:
            objects.delete(inside or key)

    def parent(self) -> "Bucket":
        return replace(self, prefix=posixpath.dirname(self.prefix))

    def free_space(self) -> float:
        return math.inf


@lru_cache(maxsize=8)
def _client(place: Bucket, environment: int) -> Any:
    if not any(map(os.environ.get, _CREDENTIALS)):  # obstore would ask a metadata service unbidden
        raise InputError(
            f"there are no credentials for {place}. Set AWS_ACCESS_KEY_ID and"
            " AWS_SECRET_ACCESS_KEY, or AWS_METADATA_ENDPOINT to use the machine's own role."
        )
    settings: dict[str, Any] = {"retry_config": {"max_retries": 8, "retry_timeout": PATIENCE}}
    if place.endpoint:
        settings |= {"endpoint": place.endpoint, "client_options": {"allow_http": True}}
    return S3Store(place.bucket, prefix=place.prefix or None, **settings)
