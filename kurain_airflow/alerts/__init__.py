"""Alerts: tasks note their failures, and one DAG, which never runs twice at once, decides and sends."""
