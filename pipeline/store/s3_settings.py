"""What the AWS_* variables mean for an S3 client. These are pure functions, without obstore."""

import re
from collections.abc import Mapping

from leasepm_core import InputError

Environment = Mapping[str, str]

UPLOAD_TIMEOUT = "10 minutes"
"""For one request that sends data. obstore's 30 s would end a sweep on a slow line."""

_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
_OTHER_SOURCES = (  # obstore takes the first one whose variables all exist, even if they are empty
    ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    ("AWS_METADATA_ENDPOINT",),
)
_TRUE, _FALSE = ("1", "true", "on", "yes", "y"), ("0", "false", "off", "no", "n")


def endpoint_in(environment: Environment) -> str | None:
    """Return the address of the S3 server, or None for AWS."""
    names = [name for name in _ENDPOINTS if name in environment]
    if not names:
        return None
    name = next((name for name in names if environment[name]), names[0])
    if not re.fullmatch(r"https?://[^@?#\s]+", environment[name]):  # it may hold a key: show none
        raise InputError(
            f"{name} must have the form https://HOST:PORT, with no key. Unset it to use AWS."
        )
    return environment[name]


def check_credentials(environment: Environment) -> None:
    """Refuse an environment in which obstore would ask a metadata service that nobody named.

    That is where it turns when it finds no complete set of credentials.
    """
    has_a_key = any(name in environment for name in _KEYS)
    if has_a_key and not all(name in environment for name in _KEYS):
        raise _incomplete(_KEYS, environment)
    if _flag(environment, "AWS_SKIP_SIGNATURE"):
        return
    for source in (_KEYS, *_OTHER_SOURCES):
        if all(name in environment for name in source):
            if not all(environment[name] for name in source):
                raise _incomplete(source, environment)
            return
    for source in _OTHER_SOURCES:
        if any(name in environment for name in source):
            raise _incomplete(source, environment)
    raise InputError(
        "there are no credentials for S3. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or"
        " AWS_METADATA_ENDPOINT to use the machine's own role, or AWS_SKIP_SIGNATURE=true to read"
        " a public bucket."
    )


def client_config(environment: Environment, endpoint: str | None, uploads: bool) -> dict[str, str]:
    """Return the settings that obstore should apply on top of those it reads from the variables.

    They must go in its `config`, since its `client_options` would replace the user's.
    """
    config = {}
    if endpoint:
        config["endpoint"] = endpoint
        if endpoint.startswith("http:"):
            if _flag(environment, "AWS_ALLOW_HTTP") is False:
                raise InputError(f"AWS_ALLOW_HTTP forbids {endpoint}. Unset it, or use https://.")
            config["allow_http"] = "true"
    if uploads and "AWS_TIMEOUT" not in environment:
        config["timeout"] = UPLOAD_TIMEOUT
    return config


def _flag(environment: Environment, name: str) -> bool | None:
    """Read a variable as obstore reads a truth value, or return None if it is not set."""
    if name not in environment:
        return None
    word = environment[name].lower()
    if word not in (*_TRUE, *_FALSE):
        raise InputError(f"{name} must be true or false. Correct it, or unset it.")
    return word in _TRUE


def _incomplete(source: tuple[str, ...], environment: Environment) -> InputError:
    lacking = " and ".join(name for name in source if not environment.get(name))
    present = " and ".join(name for name in source if name in environment)
    return InputError(
        f"the credentials for S3 are incomplete: there is no value in {lacking}. Give one, or"
        f" unset {present}."
    )
