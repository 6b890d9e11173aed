"""Seeded random faults over disk and S3. Every store must end equal to a clean one.

It is too slow for CI: `make soak`, or `make soak FAULTS=20 SEED=1`. The processes of both kinds of
store run in the S3 server's network namespace.
"""

import json
import os
import random
import signal
import time
from collections import Counter
from contextlib import suppress

import psutil

from tests.processes import PATIENCE, SLOW_STUDY, content, finish, running
from tests.system.s3 import server

FAULTS, SEED = int(os.environ.get("FAULTS", 200)), int(os.environ.get("SEED", 0))
WEIGHTS = {"kill": 3, "dead worker": 1, "cut": 8, "missing": 8, "second writer": 1.5, "server": 1}


class Soak:
    """One store, to which faults happen one after another."""

    def __init__(self, s3, folder, name, on_s3, rng):
        self.s3, self.folder, self.name, self.on_s3, self.rng = s3, folder, name, on_s3, rng
        self.output = f"s3://bucket/{name}" if on_s3 else name
        self.sweep = s3.command("sweep", *SLOW_STUDY, f"output={self.output}")

    def content(self):
        return self.s3.content(self.name) if self.on_s3 else content(self.folder / self.name)

    def damage(self, share):
        """Cut a random file short, or remove it. The root cannot be repaired, and is spared."""
        keys = sorted(key for key in self.content() if key != "zarr.json" and "partial" not in key)
        key = f"{self.name}/{self.rng.choice(keys)}"
        if self.on_s3:
            cut = f"b = bucket.get({key!r}).bytes(); bucket.put({key!r}, b[:int(len(b) * {share})])"
            self.s3.python(f"bucket.delete({key!r})" if share is None else cut)
        elif share is None:
            (self.folder / key).unlink()
        else:
            os.truncate(self.folder / key, int((self.folder / key).stat().st_size * share))

    def interrupt(self, fault):
        """Start the store anew, and let the fault strike while it is cleared or filled."""
        cluster = ["cluster=local"] if fault == "dead worker" else ["cluster.workers=1"]
        lock = f".{self.name}.lock"
        stamp = self._stamp(lock)
        with running([*self.sweep, "overwrite=true", *cluster], self.folder) as sweep:
            while sweep.poll() is None and self._stamp(lock) == stamp:
                time.sleep(0.02)
            time.sleep(self.rng.uniform(0, 1.2) + 4 * (fault == "dead worker"))
            if fault == "kill":
                with suppress(ProcessLookupError):
                    sweep.send_signal(
                        self.rng.choice([signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
                    )
            elif fault == "dead worker":
                with suppress(psutil.Error, IndexError):
                    children = psutil.Process(sweep.pid).children()
                    self.rng.choice(
                        [it for it in children if "spawn_main" in str(it.cmdline())]
                    ).kill()
            elif fault == "second writer":
                second = finish(self.sweep, self.folder)
                assert second.returncode == 0 or "another sweep" in second.stderr, second.stderr
            else:
                self.s3.process.kill()
                self.s3.process.wait()
                self.s3.start()
            _, err = sweep.communicate(timeout=PATIENCE)
        assert "Traceback" not in err, err

    def _stamp(self, lock):
        if self.on_s3:
            return self.s3.python(f"print(bucket.get({lock!r}).bytes().to_bytes())", check=False)
        with suppress(FileNotFoundError):
            return (self.folder / lock).read_bytes()
        return None


def test_every_store_ends_equal_to_a_clean_one(tmp_path_factory, tmp_path, clean_run):
    rng, done = random.Random(SEED), Counter()
    with server(tmp_path_factory.mktemp("s3")) as s3:
        stores = [Soak(s3, tmp_path, "s.zarr", on_s3, rng) for on_s3 in (False, True)]
        for store in stores:
            finish(store.sweep, tmp_path, check=True)
        while done.total() < FAULTS:
            store = rng.choice(stores)
            faults = rng.choices([*WEIGHTS], [*WEIGHTS.values()], k=rng.randint(2, 8))
            faults = [it for it in faults if store.on_s3 or it != "server"][: FAULTS - done.total()]
            for fault in sorted(faults, key=lambda it: it in ("cut", "missing")):  # damage lasts
                if fault not in ("cut", "missing"):
                    store.interrupt(fault)
                elif len(store.content()) > 1:
                    store.damage(rng.random() if fault == "cut" else None)
                else:
                    continue
                done[f"{fault} on {'S3' if store.on_s3 else 'disk'}"] += 1
            repair = finish(store.sweep, tmp_path)
            assert repair.returncode == 0, (faults, repair.stderr)
            assert store.content() == clean_run, faults
    print(json.dumps(dict(sorted(done.items()))))
