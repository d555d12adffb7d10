"""Consumers for tests: their file, and OpenSSH's server and an S3 server on loopback."""

import json
import logging
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path

from myor.host.local import LOOPBACK, free_port
from myor.services.loopback import wait_until

PASSWORD = "correct-horse-battery"
AWS = {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "not-a-real-secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}


def declare(home, **consumers):
    """Writes consumers.toml. Unless it says otherwise, each takes MYOR from a rehearsal into a folder of its name."""
    lines = []
    for name, keys in consumers.items():
        (home / name).mkdir(parents=True, exist_ok=True)
        keys = {"to": f"file:{name}", "benchmarks": ["MYOR"], "rehearsal": True} | keys
        lines += [
            f"[{name}]",
            *(f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None),
        ]
    (home / "consumers.toml").write_text("\n".join(lines) + "\n")


def files_in(folder):
    """Every file, hidden ones too, by its path from the folder."""
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }


def strata_rates(*files):
    """What a system holds after loading these files in order, in percent by reference date."""
    lines = [line.split(",") for data in files for line in data.decode().splitlines()[1:]]
    return {day: Decimal(value) * 100 for _, day, value in lines}


class Sshd:
    """It runs without privileges, and knows one account, from a passwd file of its own (libnss-wrapper)."""

    def __init__(self, root):
        self.root, self.port = root, free_port()
        self.account = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
        for name in ("host", "client", "other"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", root / name], check=True)
        hashed = subprocess.check_output(["openssl", "passwd", "-6", PASSWORD], text=True).strip()
        (root / "passwd").write_text(
            f"bank:{hashed}:{self.account.pw_uid}:{self.account.pw_gid}::{root}:/bin/sh\n"
        )
        (root / "group").write_text(f"bank:x:{self.account.pw_gid}:\n")
        (root / "config").write_text(
            f"ListenAddress {LOOPBACK}:{self.port}\nHostKey {root}/host\nAuthorizedKeysFile {root}/client.pub\n"
            "PidFile none\nStrictModes no\nUsePAM no\nMaxStartups 100\nDisableForwarding yes\n"
            "Subsystem sftp internal-sftp\nForceCommand internal-sftp\n"
        )
        for path in (root, *root.iterdir()):
            self._hand_over(path)

    def new_folder(self):
        return self._hand_over(Path(tempfile.mkdtemp(dir=self.root)))

    def keys(self, folder, port=None, host_key="host"):
        """The keys of a consumer that logs in with a key."""
        port = port or self.port
        known = self.root / f"known-{port}-{host_key}"
        known.write_text(f"[{LOOPBACK}]:{port} {(self.root / f'{host_key}.pub').read_text()}")
        to = f"sftp://bank@{LOOPBACK}:{port}{folder}"
        return {"to": to, "key": str(self.root / "client"), "known_hosts": str(known)}

    def _hand_over(self, path):
        os.chown(path, self.account.pw_uid, self.account.pw_gid)
        return path

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


@contextmanager
def running_sshd():
    # Not under pytest's folder, which `nobody` cannot reach.
    sshd = Sshd(Path(tempfile.mkdtemp(prefix="myor-sshd-")))
    identity = {"user": sshd.account.pw_uid, "group": sshd.account.pw_gid, "extra_groups": []}
    process = subprocess.Popen(
        ["/usr/sbin/sshd", "-D", "-f", sshd.root / "config", "-E", sshd.root / "log"],
        env={
            "LD_PRELOAD": "libnss_wrapper.so",
            "NSS_WRAPPER_PASSWD": str(sshd.root / "passwd"),
            "NSS_WRAPPER_GROUP": str(sshd.root / "group"),
        },
        cwd=sshd.root,
        **(identity if os.geteuid() == 0 else {}),
    )
    try:
        wait_until(lambda: process.poll() is not None or sshd.is_listening(), "sshd to listen")
        assert process.poll() is None, (sshd.root / "log").read_text()
        yield sshd
    finally:
        process.terminate()
        process.wait()
        shutil.rmtree(sshd.root)


class Line:
    """Passes connections on to a port, and cuts each once its client has sent `cut_after` bytes."""

    def __init__(self, to_port, cut_after):
        self.to_port, self.cut_after = to_port, cut_after
        self.listener = socket.create_server((LOOPBACK, 0))
        self.port = self.listener.getsockname()[1]

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *error):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, server = self.listener.accept()[0], socket.create_connection((LOOPBACK, self.to_port))
                for ends in ((client, server, self.cut_after), (server, client, float("inf"))):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, allowance):
        with suppress(OSError), source:
            while (data := source.recv(4096)) and (allowance := allowance - len(data)) > 0:
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


@contextmanager
def running_s3():
    """Yields the variables that lead to it, and a client. It has one bucket, `rates`."""
    import boto3
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(LOOPBACK, 0, verbose=False)
    server.start()
    try:
        url = f"http://{LOOPBACK}:{server.get_host_and_port()[1]}"
        login = (AWS["AWS_ACCESS_KEY_ID"], AWS["AWS_SECRET_ACCESS_KEY"])
        client = boto3.Session(*login, region_name="us-east-1").client("s3", endpoint_url=url)
        client.create_bucket(Bucket="rates")
        yield AWS | {"AWS_ENDPOINT_URL": url}, client
    finally:
        server.stop()
