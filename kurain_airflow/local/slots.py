"""How a local Airflow shares its executor's slots, so that no other run can keep a live update waiting."""

import httpx

from kurain_airflow.spans import blocks_at_once

NOW_POOL = "kurain_now"
DEFAULT_POOL = "default_pool"
POOLS = "/api/v2/pools"


def ordinary() -> int:
    """The slots of all other tasks: one more than a backfill takes, for the daily run and the alerts."""
    return blocks_at_once() + 1


def live() -> int:
    """The slots that are kept for the DAGs `<name>_now`: one for each core."""
    return blocks_at_once()


def share_out(api: httpx.Client) -> None:
    """Make the pool of the live updates, and limit Airflow's default pool to what the user's own pools leave."""
    existing = {pool["name"]: pool["slots"] for pool in api.get(POOLS).json()["pools"]}
    # A pool with no limit has -1 slots.
    users_own = sum(max(count, 0) for name, count in existing.items() if name not in (NOW_POOL, DEFAULT_POOL))
    for name, count in {NOW_POOL: live(), DEFAULT_POOL: max(ordinary() - users_own, 1)}.items():
        if name in existing:
            api.patch(f"{POOLS}/{name}", params={"update_mask": "slots"}, json={"slots": count})
        else:
            api.post(POOLS, json={"name": name, "slots": count, "description": "kurain's live updates"})
