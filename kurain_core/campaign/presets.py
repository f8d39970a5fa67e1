"""Each paper's chain, as a named set of defaults. What campaign.toml sets itself still wins."""

from typing import Any

_PUBLISHED = {
    "wet_dry": {"shared_path_m": 0},
    "baseline": {"anchor_minutes": 1},
    "retrieval": {"noise_floor": False, "bound_lost_lock": False, "snr_sky_noise_share": 0.799},
}


def _merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    tables = {name: base[name] | own[name] for name in base if isinstance(own.get(name), dict)}
    return base | own | tables


PRESETS: dict[str, dict[str, Any]] = {
    "gelbart2025": _PUBLISHED,
}


def with_preset(content: Any) -> Any:
    name = content.get("preset") if isinstance(content, dict) else None
    return _merged(PRESETS.get(str(name).lower(), {}), content) if name else content
