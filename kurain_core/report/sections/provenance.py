"""The version, settings and model behind a report."""

import json

import pyarrow as pa

from kurain_core import __version__
from kurain_core.campaign.campaign import Campaign
from kurain_core.report.methods import WET_DRY_MEANINGS
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    ReportTable,
)

# Named one by one, so that addresses and accounts, present or future, stay off the page.
DISH_TABLES = ("wet_dry", "baseline", "calibration", "retrieval")
METEOSAT_SETTINGS = {"threshold", "wet_share", "gradient_correction"}


def recorded_settings(campaign: Campaign) -> dict[str, dict[str, object]]:
    """The settings that bear on this campaign's kinds of sensor, by their table in campaign.toml."""
    settings = campaign.settings
    has_dishes = any(not channel.terrestrial for channel in campaign.channels)
    has_links = any(channel.terrestrial for channel in campaign.channels)

    def whole_table(name: str) -> dict[str, object]:
        return getattr(settings, name).model_dump(mode="json", exclude_none=True)

    tables: dict[str, dict[str, object]] = {}
    if has_dishes:
        tables["freezing_level"] = {"sources": list(settings.freezing_level.sources)}
    tables["quality"] = whole_table("quality")
    if has_dishes:
        tables |= {name: whole_table(name) for name in DISH_TABLES}
    if has_links:
        tables["terrestrial"] = whole_table("terrestrial")
    tables["report"] = whole_table("report")
    tables["maps"] = whole_table("maps")
    if not has_dishes:
        tables["wet_dry"] = {"threshold": settings.wet_dry.threshold}
    if has_links and settings.meteosat.source:
        tables["meteosat"] = settings.meteosat.model_dump(mode="json", include=METEOSAT_SETTINGS)
    return tables


def build(context: Context) -> ReportSection:
    """The section, which every report has."""
    state = context.state
    tables = {
        table: {name: json.dumps(value, ensure_ascii=False) for name, value in settings.items()}
        for table, settings in recorded_settings(context.campaign).items()
    }
    if state.law_digest:
        table_of_law = "retrieval" if context.campaign.has_dishes else "terrestrial"
        tables[table_of_law]["k_r_law_digest"] = json.dumps(state.law_digest)
    if state.terrestrial_model_digest:
        tables["terrestrial"]["weights_digest"] = json.dumps(state.terrestrial_model_digest)
    facts = {"kurain.version": __version__, "wet_dry.weights_digest": state.model_digest or ""}
    facts |= {f"{table}.{name}": value for table, settings in tables.items() for name, value in settings.items()}
    rows = pa.table({"name": list(facts), "value": list(facts.values())})
    values = {
        "settings": tables,
        "method": context.campaign.settings.wet_dry.method,
        "meaning": WET_DRY_MEANINGS.get(context.campaign.settings.wet_dry.method),
        "state": state,
        "version": __version__,
    }
    return ReportSection("What made this report", values, {"provenance": ReportTable(rows)})
