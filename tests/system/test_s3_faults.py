"""Faults of an S3 server, which a proxy in front of the real one injects."""

import json

import pytest

import leasepm
from tests.processes import PATIENCE, content, finish, running, wait_until
from tests.system.s3 import KEY, SECRET, server

GRID = {"beta": [2, 3]}
ALWAYS = 10**6


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with server(tmp_path_factory.mktemp("s3")) as started:
        yield started


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    leasepm.sweep(GRID, store := tmp_path_factory.mktemp("clean") / "s.zarr")
    return content(store)


def sweep(s3, name, **variables):
    words = ["grid=nominal", "grid.beta=2,3", f"output=s3://bucket/{name}"]
    return s3.command("sweep", *words, **variables)


def requests(folder):
    return (folder / "requests.log").read_text()


@pytest.mark.parametrize(
    ("name", "first", "second", "stalled_at", "damaged"),
    [
        ("shard", {"beta": [4, 5]}, GRID, "/J/c.0.0", ["J/c.0.0"]),
        ("coordinate", {"beta": [4, 5]}, GRID, "/beta/c.0", []),
        ("record", {"beta": [4, 5]}, GRID, "/study.json", []),
        ("root", {"beta": [4, 5]}, GRID, "root/zarr.json", []),
        ("scalar", {"beta": 4}, {"beta": 2}, "/ratio_32/c", []),
    ],
)
def test_a_put_that_lands_after_a_takeover_never_passes_as_a_result(
    s3, tmp_path, name, first, second, stalled_at, damaged
):
    address = f"s3://bucket/{name}"
    take_over = f"""
from leasepm.store import locking
locking.ABANDONED_AFTER = 1
leasepm.sweep({second}, {address!r}, overwrite=True)"""
    check_and_repair = f"""
import json, xarray
print(json.dumps(leasepm.verify({address!r})["damaged"]))
repaired = leasepm.sweep({second}, {address!r}).load()
xarray.testing.assert_identical(repaired, leasepm.sweep({second}))"""
    with (
        s3.proxy(tmp_path, {"on": f"PUT .*{stalled_at}$", "stall": True}) as proxy,
        running(s3.script(f"leasepm.sweep({first}, {address!r})", **proxy), tmp_path) as stale,
    ):
        wait_until(lambda: (tmp_path / "stalled").exists() or stale.poll() is not None)
        taken = finish(s3.script(take_over), tmp_path)
        assert taken.returncode == 0, taken.stderr
        (tmp_path / "released").touch()
        _, err = stale.communicate(timeout=PATIENCE)
    assert "taken over by another sweep" in err or "no longer holds this study" in err, err
    assert f"{stalled_at} {200 if damaged else 412}" in requests(tmp_path)
    done = finish(s3.script(check_and_repair), tmp_path)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert set(damaged) <= set(found)
    assert bool(found) == bool(damaged)


def test_a_sweep_outlasts_a_busy_server_and_a_slow_upload(s3, tmp_path, clean):
    slow_down = {"status": 503, "code": "SlowDown", "times": 20}  # obstore gives up after 9
    faults = [
        {"on": "PUT .*/J/c.0.0$", **slow_down},
        {"on": "GET .*/.busy.lock$", **slow_down, "times": 10},
        {"on": "PUT .*/k/c.1.0$", "status": 400, "code": "RequestTimeout"},
        {"on": "PUT .*/k/c.2.0$", "cut": True},
        {"on": "GET .*list-type", "halve": True},
        {"on": "GET .*/busy/zarr.json$", "halve": True, "times": 2},
        {"on": "PUT .*/T/c.1.0$", "delay": 32, "times": ALWAYS},  # obstore's timeout is 30 s
    ]
    with s3.proxy(tmp_path, *faults) as proxy:
        done = finish(sweep(s3, "busy", **proxy), tmp_path)
    assert done.returncode == 0, done.stderr
    assert "is busy or slow" in done.stderr
    assert requests(tmp_path).count(" 503 ") == 30
    assert s3.content("busy") == clean


def test_a_server_that_stays_busy_is_named(s3, tmp_path):
    code = f"""
from leasepm.store import s3
s3.PATIENCE = 0
leasepm.sweep({GRID}, "s3://bucket/stays")"""
    fault = {"on": "PUT .*/J/c.0.0", "status": 503, "code": "SlowDown", "times": ALWAYS}
    with s3.proxy(tmp_path, fault) as proxy:
        done = finish(s3.script(code, **proxy), tmp_path)
    assert "answers '503" in done.stderr.splitlines()[-1]
    assert "What is done is kept" in done.stderr


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("500-applied", {"status": 500, "code": "InternalError", "applied": True}),
        ("409-applied", {"status": 409, "code": "ConditionalRequestConflict", "applied": True}),
        ("409", {"status": 409, "code": "ConditionalRequestConflict"}),
        ("cut-applied", {"cut": True, "applied": True}),
    ],
)
def test_a_conditional_put_of_unknown_outcome_is_no_second_sweep(s3, tmp_path, clean, name, fault):
    faults = [{"on": f"PUT .*{key}$"} | fault for key in (".lock", "/beta/c.0")]
    with s3.proxy(tmp_path, *faults) as proxy:
        done = finish(sweep(s3, name, **proxy), tmp_path)
    assert done.returncode == 0, done.stderr
    assert requests(tmp_path).count("PUT /bucket/" + name + "/beta/c.0 ") >= 1 + ("code" in fault)
    assert s3.content(name) == clean


def test_the_users_client_options_hold_beside_an_endpoint(s3, tmp_path):
    with s3.proxy(tmp_path) as proxy:
        done = finish(sweep(s3, "agent", **proxy, AWS_USER_AGENT="my-agent"), tmp_path)
    assert done.returncode == 0, done.stderr
    assert {line.split()[-1] for line in requests(tmp_path).splitlines()} == {"my-agent"}
    refused = finish(sweep(s3, "agent", AWS_TIMEOUT="soon"), tmp_path)
    assert (refused.returncode, "AWS_TIMEOUT" in refused.stderr) == (2, True), refused.stderr


def test_a_folders_marker_is_no_content(s3, tmp_path, clean):
    code = f"""
import pickle, warnings, xarray
from obstore.store import S3Store
from zarr.storage import ObjectStore
warnings.simplefilter("error", UserWarning)
address = "s3://bucket/marked"
leasepm.sweep({{"beta": [4, 5]}}, address)
ds = leasepm.sweep({GRID}, address, overwrite=True)
assert leasepm.verify(address)["complete"]
client = S3Store("bucket", prefix="marked-copy", client_options={{"allow_http": True}})
ds.to_zarr(ObjectStore(client), mode="a", consolidated=False)
copy = pickle.loads(pickle.dumps(leasepm.open_sweep("s3://bucket/marked-copy")))
xarray.testing.assert_equal(copy.load(), ds.load())"""
    marker = {"on": "GET .*list-type", "marker": True, "times": ALWAYS}
    with s3.proxy(tmp_path, marker) as proxy:
        done = finish(s3.script(code, **proxy), tmp_path)
    assert done.returncode == 0, done.stderr
    assert s3.content("marked") == clean


def test_each_answer_is_told_by_its_code_and_never_by_a_name(s3, tmp_path):
    region = f"<Region>eu-west-1</Region><AWSAccessKeyId>{KEY}</AWSAccessKeyId>"
    answers = {
        "moved": (301, "PermanentRedirect", "is in another region"),
        "signed": (400, "AuthorizationHeaderMalformed", "Set AWS_REGION to eu-west-1"),
        "old": (400, "ExpiredToken", "have expired"),
        "clock": (403, "RequestTimeTooSkewed", "Set its clock right"),
        "Expired.zarr": (400, "InvalidRequest", "answers '400 InvalidRequest'"),
        "Forbidden-Range-416": (400, "InvalidRequest", "answers '400 InvalidRequest'"),
    }
    faults = [
        {"on": f"GET /bucket/{name}/", "status": status, "code": code, "details": region}
        for name, (status, code, _) in answers.items()
    ]
    expected = {name: message for name, (_, _, message) in answers.items()}
    expected["NoSuchBucket"] = "does not exist"
    code = f"""
from leasepm_core import InputError
for name in {list(expected)}:
    try:
        leasepm.open_sweep("s3://bucket/" + name)
    except (InputError, OSError) as error:
        print(error)"""
    with s3.proxy(tmp_path, *faults) as proxy:
        done = finish(s3.script(code, **proxy), tmp_path)
    assert done.returncode == 0, done.stderr
    for message, said in zip(expected.values(), done.stdout.splitlines(), strict=True):
        assert message in said
    assert KEY not in done.stdout
    assert SECRET not in done.stdout


def test_a_sweep_never_replaces_the_store_that_lists_its_cases(s3, tmp_path):
    (tmp_path / "cases.csv").write_text("beta\n2\n3\n")
    words = ["sweep", "design=table", "output=s3://bucket/table", "overwrite=true"]
    finish(s3.command(*words, "design.file=cases.csv"), tmp_path, check=True)
    done = finish(s3.command(*words, "design.file=s3://bucket/table/", "grid.a=7"), tmp_path)
    assert (done.returncode, "would overwrite an input" in done.stderr) == (2, True)
