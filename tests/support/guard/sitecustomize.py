"""Python runs this on start-up in every process that a test starts, since this folder is on PYTHONPATH."""

import os

import loopback_only

if loopback_only.LOG_VARIABLE in os.environ:
    loopback_only.install()
