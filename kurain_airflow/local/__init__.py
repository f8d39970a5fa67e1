"""Airflow on one machine: SQLite, LocalExecutor and loopback."""
