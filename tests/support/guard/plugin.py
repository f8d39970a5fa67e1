"""The pytest hooks that turn the guard's log into failures."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.support.guard import loopback_only

HEADING = "Tests may reach loopback only"


class Guard:
    def __init__(self, config):
        self.leads = not hasattr(config, "workerinput")
        # Each xdist worker has a log in the leader's folder, so that an offence is laid at the right test's door.
        inherited = Path(os.environ.get(loopback_only.LOG_VARIABLE, "")).parent
        self.folder = Path(tempfile.mkdtemp(prefix="kurain-guard-")) if self.leads else inherited
        self.log = self.folder / str(os.getpid())
        self.log.touch()
        self.reported = 0
        self.offences = ""

    def start(self):
        os.environ[loopback_only.LOG_VARIABLE] = str(self.log)
        paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        # A proxy on loopback would carry a request past the guard.
        for name in [name for name in os.environ if name.lower() in ("http_proxy", "https_proxy", "all_proxy")]:
            del os.environ[name]
        loopback_only.install()

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        report = yield
        lines = self.log.read_text().splitlines()
        new, self.reported = lines[self.reported :], len(lines)
        if new and not report.failed:
            report.outcome, report.longrepr = "failed", "\n".join([f"{HEADING}:", *new])
        return report

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session):
        if self.leads:
            self.offences = "".join(log.read_text() for log in sorted(self.folder.iterdir()))
            if self.offences:
                session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        if self.offences:
            terminalreporter.section(HEADING, red=True)
            terminalreporter.write(self.offences)

    def pytest_unconfigure(self):
        if self.leads:
            shutil.rmtree(self.folder)


def pytest_configure(config):
    guard = Guard(config)
    guard.start()
    config.pluginmanager.register(guard, "loopback-guard")
