import random
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil


class MissingServer(Exception):
    """A program that is not installed. The message is the reason to skip."""


def free_port():
    # Below the range that outgoing connections draw from, so the port is still free when a server restarts on it.
    while True:
        port = random.SystemRandom().randrange(20_000, 32_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def wait_for(condition, seconds=120):
    """The first true value that `condition` gives."""
    deadline, pause = time.monotonic() + seconds, 0.01
    while not (value := condition()):
        if time.monotonic() > deadline:
            code = condition.__code__
            raise TimeoutError(f"Still false after {seconds} s: {code.co_filename}:{code.co_firstlineno}")
        time.sleep(pause)
        pause = min(1.3 * pause, 0.1)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    """A process with its descendants and its log. It can be started again after it has been stopped or killed."""

    def __init__(self, command, log_path, **options):
        self.command = [str(part) for part in command]
        self.log_path = Path(log_path)
        self.options = options
        self.process = None

    def start(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
            )
        return self

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def is_running(self):
        return self.process is not None and self.process.poll() is None

    def require_running(self):
        if not self.is_running:
            raise RuntimeError(f"{' '.join(self.command)} has exited:\n{self.log[-4000:]}")

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True) if self.is_running else []

    def signal_all(self, number):
        for child in self.children():
            with suppress(psutil.NoSuchProcess):
                child.send_signal(number)
        self.process.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        """Signal the first process alone, and give its exit code."""
        self.process.send_signal(number)
        return self.process.wait(120)

    def kill(self):
        """`kill -9` of the process and all its descendants at one moment."""
        if self.is_running:
            self.process.send_signal(signal.SIGSTOP)
            self.signal_all(signal.SIGKILL)
            self.process.wait()
