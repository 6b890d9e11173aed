"""Finds out why a request to S3 failed, from obstore's message.

obstore gives the server's answer only as text, along with the names of the bucket and the object.
So the status and the code are read from their places in it, and no word is searched for. None of
the text is passed on, since it can quote a key.
"""

import re
from dataclasses import dataclass

from leasepm_core import InputError

_REQUEST = re.compile(
    r"Error performing [A-Z]+ \S+ in [0-9.]+\w+(?:, after \d+ retries[^-]*)? - (.*)", re.DOTALL
)
_STATUS = re.compile(r"Server returned non-2xx status code: (\d{3})")
_CODE = re.compile(r"<Code>(\w+)</Code>|^DeleteObjects.*\(code: (\w+)\)$", re.MULTILINE)
_REGION = re.compile(r"<Region>([a-z0-9-]+)</Region>")

_BUSY_STATUSES = (408, 409, 429, 500, 502, 503, 504)
_BUSY_CODES = ("RequestTimeout", "SlowDown", "InternalError")
_WRONG_REGION = (
    "PermanentRedirect",
    "AuthorizationHeaderMalformed",
    "IllegalLocationConstraintException",
    "InvalidRegion",
)


@dataclass(frozen=True)
class Failure:
    """What is known of a request that failed."""

    was_sent: bool
    status: int | None = None
    code: str | None = None
    """S3's name for the error, such as NoSuchKey."""
    region: str | None = None
    """The bucket's region, if the server named it."""
    broke_off: bool = False
    """Whether the server was reached, but the answer timed out or was cut short."""

    @classmethod
    def parse(cls, message: str) -> "Failure":
        summary, _, details = message.partition("\n\nDebug source:\n")
        request = _REQUEST.search(summary)
        answer = request[1] if request else summary.removeprefix("Generic S3 error: ")
        if answer.startswith("Received redirect without LOCATION"):
            return cls(True, 301, "PermanentRedirect")
        if re.search(r"^\s*(source: )?HttpError \{$", details, re.MULTILINE):
            never_connected = re.search(r"^\s*(kind: )?Connect,$", details, re.MULTILINE)
            return cls(True, broke_off=not never_connected)
        status, code, region = _STATUS.match(answer), _CODE.search(answer), _REGION.search(answer)
        return cls(
            was_sent=bool(request or code),
            status=int(status[1]) if status else None,
            code=(code[1] or code[2]) if code else None,
            region=region[1] if region else None,
        )

    @property
    def is_temporary(self) -> bool:
        """Check whether the same request may well succeed a little later."""
        return self.broke_off or self.status in _BUSY_STATUSES or self.code in _BUSY_CODES

    @property
    def answer(self) -> str:
        """Quote the server, as in "503 SlowDown"."""
        return " ".join(str(part) for part in (self.status, self.code) if part)

    def as_error(self, server: str, bucket: str, address: str) -> Exception:
        """Return the error to raise. Its type tells a missing object and a failed condition."""
        if self.code == "NoSuchBucket":
            return InputError(f"there is no bucket '{bucket}' at {server}. Create it first.")
        if self.code in _WRONG_REGION:
            return InputError(
                f"the bucket '{bucket}' is in another region than the one that was asked. Set"
                f" AWS_REGION to {self.region or 'its region'}, here and on every worker."
            )
        if self.code in ("ExpiredToken", "TokenRefreshRequired"):
            return InputError(
                f"the credentials for {address} have expired. Renew them and AWS_SESSION_TOKEN,"
                " here and on every worker."
            )
        if self.code == "RequestTimeTooSkewed":
            return InputError(f"{server} refuses this machine's time. Set its clock right.")
        if self.status in (401, 403) or self.code in ("AccessDenied", "InvalidToken"):
            return InputError(
                f"{server} refuses the credentials for {address}. Check AWS_ACCESS_KEY_ID,"
                " AWS_SECRET_ACCESS_KEY and AWS_REGION here and on every worker, and their rights."
            )
        if self.status in (404, 416):  # 416 answers a range that lies beyond the object
            return FileNotFoundError(f"an object of {address} is missing or cut short")
        if self.status in (304, 412):
            return FileExistsError(f"an object of {address} has changed")
        if self.status == 501:
            return InputError(
                f"{server} lacks a feature that {address} needs, most likely conditional puts."
                " Use a server that has them, or sweep to a disk and upload the store."
            )
        if self.answer:
            kind = ConnectionError if self.is_temporary else OSError
            return kind(f"{server} answers '{self.answer}' for {address}")
        if self.was_sent:
            return ConnectionError(f"the S3 server {server} does not answer")
        return OSError(
            f"a request for {address} failed without an error from {server}: check the AWS_*"
            " variables, and the files that they name"
        )
