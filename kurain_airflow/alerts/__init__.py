"""Alerts: tasks note their failures, and one DAG, whose scheduled runs never overlap, decides and sends.

Rain warnings cannot wait for it. Each campaign's `now` task sends its own, from a ledger of its own.
"""
