"""Airflow's scheduler with the pipeline's libraries loaded. Tasks are forked from it, and so start seconds sooner."""

import sys
from importlib import import_module

from airflow.__main__ import main
from airflow.sdk.listener import get_listener_manager

from kurain_airflow.local import giving_way
from kurain_core.quality.gate import load_gate

# Only imported: a library that had begun to compute would hold threads, which a fork loses.
MODULES = (
    "kurain_core.pipeline.live.update",
    "kurain_core.pipeline.monitor.status",
    "kurain_core.retrieval.wet_dry.lstm_network",
    "scipy.ndimage",
    "scipy.spatial",
)

if __name__ == "__main__":
    # On macOS, Airflow starts each task in a new Python.
    if sys.platform != "darwin":
        for name in MODULES:
            import_module(name)
        load_gate()
        get_listener_manager().add_listener(giving_way)
    main()
