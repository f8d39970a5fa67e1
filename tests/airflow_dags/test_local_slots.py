"""What keeps a live update from waiting under `make up`: its slots, and its share of the processor."""

import json
import os
from types import SimpleNamespace

import httpx
import pytest

from kurain_airflow.local import giving_way, slots


@pytest.mark.parametrize(("users_own", "default"), [({}, 5), ({"mine": 3}, 2), ({"mine": 64}, 1), ({"mine": -1}, 5)])
def test_the_default_pool_gets_what_the_users_pools_leave(monkeypatch, users_own, default):
    monkeypatch.setattr(slots, "blocks_at_once", lambda: 4)
    pools = {"default_pool": 128, **users_own}

    def answer(request):
        if request.method != "GET":
            body = json.loads(request.content)
            pools[body.get("name") or request.url.path.rpartition("/")[2]] = body["slots"]
        return httpx.Response(200, json={"pools": [{"name": name, "slots": count} for name, count in pools.items()]})

    with httpx.Client(base_url="http://127.0.0.1", transport=httpx.MockTransport(answer)) as api:
        for _start in range(2):
            slots.share_out(api)
            assert pools == {"default_pool": default, "kurain_now": 4, **users_own}


@pytest.mark.parametrize(
    ("now_minutes", "pool", "gives_way"),
    [(5, "default_pool", True), (5, "kurain_now", False), (0, "default_pool", False)],
)
def test_only_other_tasks_give_way_and_only_beside_a_live_campaign(tmp_path, monkeypatch, now_minutes, pool, gives_way):
    (tmp_path / "campaign.toml").write_text(f"[airflow]\nnow_minutes = {now_minutes}")
    monkeypatch.setenv("KURAIN_CAMPAIGNS", str(tmp_path))
    steps = []
    monkeypatch.setattr(os, "nice", steps.append)
    giving_way.on_task_instance_running(SimpleNamespace(task=SimpleNamespace(pool=pool)))
    assert (sum(steps) > 0) == gives_way
