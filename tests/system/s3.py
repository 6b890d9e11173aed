"""A real S3 server, SeaweedFS, in a network namespace that has loopback only."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.no_s3 import path_with_obstore
from tests.processes import LEASEPM, finish, running, wait_until

KEY, SECRET = "TESTKEY0123456789", "test-secret-0123456789abcdef"
ENDPOINT = "http://127.0.0.1:8333"
CREDENTIALS = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}
IDENTITY = {
    "name": "test",
    "credentials": [{"accessKey": KEY, "secretKey": SECRET}],
    "actions": ["Admin", "Read", "Write", "List"],
}
PRELUDE = """
import hashlib, json, sys
from obstore.store import S3Store
bucket = S3Store("bucket", client_options={"allow_http": True}, retry_config={"max_retries": 0})
"""


class Server:
    def __init__(self, home, holder, stack):
        self.home, self.stack = home, stack
        self.weed = shutil.which("weed", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
        assert self.weed, "the S3 tests need SeaweedFS: see .ci/run"
        self.log = stack.enter_context((home / "server.log").open("w"))
        proxies = [f"--unset={name}" for name in os.environ if name.lower().endswith("_proxy")]
        self.inside = ["nsenter", f"--target={holder.pid}", "--net", "env", *proxies]
        self.inside += [f"{name}={value}" for name, value in CREDENTIALS.items()]
        self.inside += [f"AWS_ENDPOINT_URL={ENDPOINT}", "AWS_REGION=us-east-1"]
        self.inside += [f"PYTHONPATH={path_with_obstore()}"]

    def start(self):
        command = [self.weed, "server", f"-dir={self.home}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]
        command += ["-master.telemetry=false", "-s3", f"-s3.config={self.home}/s3.json"]
        command += ["-master.volumeSizeLimitMB=1024", "-volume.max=0", "-volume.preStopSeconds=0"]
        options = {"stdout": self.log, "stderr": subprocess.STDOUT}
        self.process = self.stack.enter_context(
            running([*self.inside, *command], self.home, **options)
        )
        shell = [*self.inside, self.weed, "shell", "-master=127.0.0.1:9333"]
        finish(shell, self.home, input="s3.bucket.create -name bucket\n")
        wait_until(lambda: self.python("print(bucket.put('ready', b'1'))", check=False))

    def python(self, code, check=True):
        done = finish([*self.inside, sys.executable, "-c", PRELUDE + code], self.home)
        assert not check or done.returncode == 0, done.stderr
        return done.stdout

    def command(self, *words, **variables):
        return [*self.inside, *(f"{k}={v}" for k, v in variables.items()), *LEASEPM, *words]

    def script(self, code, **variables):
        """The command that runs Python code, which can use `leasepm`."""
        settings = (f"{name}={value}" for name, value in variables.items())
        return [*self.inside, *settings, sys.executable, "-c", f"import leasepm\n{code}"]

    @contextmanager
    def proxy(self, folder, *faults):
        """Yield the variable that sends a command through s3_proxy.py, with these faults."""
        script = Path(__file__).with_name("s3_proxy.py")
        command = [*self.inside, sys.executable, script, json.dumps(faults)]
        with running(command, folder, stderr=self.log) as proxy:
            yield {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{int(proxy.stdout.readline())}"}

    def content(self, name):
        return json.loads(
            self.python(f"""
paths = [it["path"] for it in bucket.list({name!r}).collect()]
digest = lambda path: hashlib.sha256(bucket.get(path).bytes()).hexdigest()
print(json.dumps({{path[{len(name) + 1}:]: digest(path) for path in paths}}))""")
        )

    def wait_for_blocks(self, name, count=1):
        self.python(f"""
import time
while sum("/c." in it["path"] for it in bucket.list("{name}/status").collect()) < {count}:
    time.sleep(0.02)""")


@contextmanager
def server(home):
    assert os.geteuid() == 0, "the S3 tests need root"
    (home / "s3.json").write_text(json.dumps({"identities": [IDENTITY]}))
    network = "ip link set lo up; echo ready; exec sleep infinity"
    with ExitStack() as stack:
        holder = stack.enter_context(running(["unshare", "--net", "sh", "-ec", network], home))
        assert holder.stdout.readline() == "ready\n", holder.stderr.read()
        s3 = Server(home, holder, stack)
        s3.start()
        yield s3
