"""What is decided before an S3 client exists. Nothing here can build one."""

import sys

import pytest

from leasepm.store.s3_errors import Failure
from leasepm.store.s3_settings import check_credentials, client_config, endpoint_in
from leasepm_core import InputError
from tests.processes import finish


def environment(text):
    """Turn "A B=" into {"AWS_A": "secret", "AWS_B": ""}."""
    settings = (word if "=" in word else f"{word}=secret" for word in text.split())
    return dict(f"AWS_{setting}".split("=") for setting in settings)


def test_no_test_and_none_of_its_processes_can_import_obstore(tmp_path):
    with pytest.raises(InputError, match="needs the `s3` extra"):
        import leasepm.store.s3  # noqa: F401
    assert (
        "only in the S3 server's"
        in finish([sys.executable, "-c", "import obstore"], tmp_path).stderr
    )


@pytest.mark.parametrize(
    ("complete", "without_last"),
    [
        ("ACCESS_KEY_ID SECRET_ACCESS_KEY", "no value in AWS_SECRET_ACCESS_KEY"),
        ("SECRET_ACCESS_KEY METADATA_ENDPOINT ACCESS_KEY_ID", "no value in AWS_ACCESS_KEY_ID"),
        ("WEB_IDENTITY_TOKEN_FILE ROLE_ARN", "no value in AWS_ROLE_ARN"),
        ("ROLE_ARN WEB_IDENTITY_TOKEN_FILE", "no value in AWS_WEB_IDENTITY_TOKEN_FILE"),
        ("ROLE_ARN METADATA_ENDPOINT", "no value in AWS_WEB_IDENTITY_TOKEN_FILE"),
        ("CONTAINER_CREDENTIALS_FULL_URI CONTAINER_AUTHORIZATION_TOKEN_FILE", "TOKEN_FILE"),
        ("CONTAINER_CREDENTIALS_RELATIVE_URI", "no credentials"),
        ("PROFILE SESSION_TOKEN METADATA_ENDPOINT", "no credentials"),
        ("SKIP_SIGNATURE=TRUE", "no credentials"),
        ("SKIP_SIGNATURE=false METADATA_ENDPOINT", "no credentials"),
    ],
)
def test_only_a_complete_set_of_credentials_passes(complete, without_last):
    variables = environment(complete)
    check_credentials(variables)
    last, _ = variables.popitem()
    with pytest.raises(InputError, match=without_last) as refusal:
        check_credentials(variables)
    assert "secret" not in str(refusal.value)
    with pytest.raises(InputError, match=last):
        check_credentials(variables | {last: ""})


def test_half_a_key_is_refused_even_where_nothing_is_signed():
    with pytest.raises(InputError, match="no value in AWS_SECRET_ACCESS_KEY"):
        check_credentials(environment("SKIP_SIGNATURE=1 ACCESS_KEY_ID"))


def test_an_empty_variable_is_refused_where_it_would_hide_complete_credentials():
    with pytest.raises(InputError, match="unset AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"):
        check_credentials(environment("CONTAINER_CREDENTIALS_RELATIVE_URI= METADATA_ENDPOINT"))


def test_the_endpoint_is_the_most_specific_one_and_holds_no_key():
    general, specific = "ENDPOINT_URL=https://one.invalid", "ENDPOINT_URL_S3=https://two.invalid"
    assert endpoint_in({}) is None
    assert endpoint_in(environment(f"{general} {specific}")) == "https://two.invalid"
    for bad in ("", "one.invalid", "https://key:secret@one.invalid"):
        with pytest.raises(InputError, match="AWS_ENDPOINT must have the form") as refusal:
            endpoint_in({"AWS_ENDPOINT": bad})
        assert "secret" not in str(refusal.value)


def test_the_users_options_are_never_overruled():
    assert client_config({}, None, uploads=False) == {}
    assert client_config({}, "https://s3.invalid", uploads=True).keys() == {"endpoint", "timeout"}
    assert client_config({"AWS_TIMEOUT": "5s"}, None, uploads=True) == {}
    assert client_config({}, "http://s3.invalid", uploads=False)["allow_http"] == "true"
    with pytest.raises(InputError, match="AWS_ALLOW_HTTP forbids"):
        client_config({"AWS_ALLOW_HTTP": "no"}, "http://s3.invalid", uploads=False)


@pytest.mark.parametrize(
    ("status", "code", "kind", "message"),
    [
        (404, "NoSuchKey", FileNotFoundError, "missing"),
        (404, "NoSuchBucket", InputError, "no bucket"),
        (403, "SignatureDoesNotMatch", InputError, "refuses the credentials"),
        (412, "PreconditionFailed", FileExistsError, "changed"),
        (501, "NotImplemented", InputError, "conditional puts"),
        (503, "SlowDown", ConnectionError, "503 SlowDown"),
        (507, "XMinioStorageFull", OSError, "507 XMinioStorageFull"),
    ],
)
def test_a_failure_is_told_by_the_answer_and_not_by_a_name(status, code, kind, message):
    name = "Expired <Code>AccessDenied</Code> status code: 416 NoSuchBucket.zarr"
    text = (
        f"Object at location {name} failed: Error performing GET https://s3.invalid/Expired in"
        " 2.5s, after 8 retries, max_retries: 8, retry_timeout: 30s  - Server returned non-2xx"
        f" status code: {status} Text: <Error><Code>{code}</Code></Error>\n\nDebug source:\n{name}"
    )
    error = Failure.parse(text).as_error("AWS", "bucket", "s3://bucket/s.zarr")
    assert type(error) is kind
    assert message in str(error)
