"""Keeping the environment's secrets out of what tasks write, should some library's error quote one."""

import os

VARIABLES = (
    "KURAIN_ARPEGE_API_KEY",
    "KURAIN_ARPEGE_TOKEN",
    "KURAIN_ARPEGE_APPLICATION_ID",
    "KURAIN_SFTP_PASSWORD",
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
)
# As in Airflow's own masker: hiding a shorter one would garble ordinary words.
SHORTEST = 5


def _secrets() -> list[str]:
    values = (os.environ.get(name, "").strip() for name in VARIABLES)
    return sorted((value for value in values if len(value) >= SHORTEST), key=len, reverse=True)


def mask_in_logs() -> None:
    from airflow.sdk.log import mask_secret

    for secret in _secrets():
        mask_secret(secret)


def scrubbed(text: str) -> str:
    """For what Airflow does not mask: XComs, Variables and alerts. Bytes that are no text are replaced too."""
    for secret in _secrets():
        text = text.replace(secret, "***")
    return text.encode(errors="replace").decode()
