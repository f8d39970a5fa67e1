"""The retrieve stage: rain for every sample, by every method open to its channel, through the gate on results."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.stages.retrieve import dishes, midnights, terrestrial, terrestrial_inputs
from kurain_core.pipeline.stages.retrieve.chain import Block
from kurain_core.pipeline.stages.retrieve.dish_rain import dish_rain
from kurain_core.pipeline.stages.retrieve.inputs import DayInputs, is_provisional, read_day
from kurain_core.pipeline.stages.retrieve.rain_table import sample_table
from kurain_core.pipeline.stages.retrieve.rain_totals import daily_table, quarters_table, spells_table
from kurain_core.pipeline.stages.retrieve.retrieval import Retrieval, RetrievedRain
from kurain_core.pipeline.workspace.laws import law_digest, law_of, law_setting
from kurain_core.pipeline.workspace.suites import suite_for
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.gate import judge
from kurain_core.retrieval.series import Mask
from kurain_core.threads import map_with_prefetch

# The columns of `daily` that are empty for a retrieval that was set aside.
RAIN_COLUMNS = ("rain_mm", "saturated_mm", "lower_offset_mm", "higher_offset_mm", "max_rain_mm_h", "wet_share")
# The tables that a day needs, by the names that `status` shows for them.
INPUT_TABLES = {
    "dumps": "ingest",
    "verdicts": "quality",
    "sample flags": "check",
    "wet periods": "segment",
    "wet minutes and faults": "verdicts",
    "baseline": "baseline",
    "dead channels": "dead_channels",
    "gain offsets": "calibrate",
    "noise floors": "floors",
    "usual levels": "lost_levels",
    "freezing level": "freezing_level",
}


def _plan(work: Workspace) -> dict[date, Inputs]:
    plan: dict[date, Inputs] = {}
    law_files = law_digest(work)
    law_inputs = {"k-R law file": law_files} if law_files else {}
    for day in work.signal_days():
        digests = {name: work.results.digest(table, day) for name, table in INPUT_TABLES.items()}
        if all(digests.values()):
            plan[day] = {
                **digests,
                **law_inputs,
                **midnights.planned_inputs(work, day),
                **terrestrial_inputs.planned_inputs(work, day),
                "sensors.csv": work.campaign.network_on(day).description,
                "retrieval settings": [work.settings.retrieval, work.settings.wet_dry.threshold],
                "expectations": suite_for(work, "rain").text,
                "being provisional": is_provisional(work, day),
            }
    return plan


def _retrieve(work: Workspace, day: date, inputs: DayInputs) -> list[RetrievedRain]:
    """The day's rain in blocks: the dishes', then the terrestrial links'."""
    rains = [*dishes.retrieve(work, day, inputs), *terrestrial.retrieve(work, day, inputs)]
    # With no signal channel, an empty block gives the tables their columns.
    return rains or [dish_rain(Block.of(inputs, []), work.settings.retrieval, law_of(work))]


def _with_refusals(daily: pa.Table, retrievals: Sequence[Retrieval], inputs: DayInputs) -> pa.Table:
    """`daily` with the check's refusals carried over, and with no totals for a retrieval that either gate refused."""
    reasons = [
        inputs.set_aside[retrieval.row] or reason
        for retrieval, reason in zip(retrievals, daily["reason"].to_pylist(), strict=True)
    ]
    accepted = pa.array([not reason for reason in reasons], pa.bool_())
    changed = {"reason": pa.array(reasons, pa.string()), "accepted": accepted}
    changed |= {name: pc.if_else(accepted, daily[name], None) for name in RAIN_COLUMNS}
    changed["known_share"] = pc.if_else(accepted, daily["known_share"], 0.0)
    return pa.table({name: changed.get(name, daily[name]) for name in daily.column_names})


def _with_laws(work: Workspace, daily: pa.Table, retrievals: Sequence[Retrieval]) -> pa.Table:
    """`daily` with each retrieval's k-R law, which stays with its rain since a fitted file may later be replaced."""
    law = law_of(work)
    k, alpha = np.array([law(retrieval.channel) for retrieval in retrievals], float).reshape(-1, 2).T
    names = pa.array([law_setting(work, retrieval.channel) for retrieval in retrievals], pa.string())
    return daily.append_column("k_r_law", names).append_column("k", pa.array(k)).append_column("alpha", pa.array(alpha))


def _judge_days(work: Workspace, inputs: DayInputs, rains: Sequence[RetrievedRain]) -> pa.Table:
    """The table `daily`: each retrieval's totals, the verdict on them, and its law."""
    retrievals = [retrieval for rain in rains for retrieval in rain.retrievals]
    totals = pa.concat_tables(daily_table(inputs, rain) for rain in rains).combine_chunks()
    verdicts = judge(totals, suite_for(work, "rain"))
    return _with_laws(work, _with_refusals(verdicts, retrievals, inputs), retrievals)


def _with_accepted(rains: Sequence[RetrievedRain], daily: pa.Table) -> list[tuple[RetrievedRain, Mask]]:
    """Each block, with which of its retrievals were accepted."""
    accepted = np.array(daily["accepted"].to_pylist(), bool)
    edges = np.cumsum([len(rain.retrievals) for rain in rains])[:-1]
    return list(zip(rains, np.split(accepted, edges), strict=True))


def _facts(work: Workspace, day: date, daily: pa.Table) -> dict[str, object]:
    facts: dict[str, object] = {
        "provisional": is_provisional(work, day),
        "has_rain_rates": daily["rain_mm"].null_count < len(daily),
    }
    if digest := law_digest(work):
        facts |= {"k_r_law": work.settings.retrieval.k_r_law, "k_r_law_digest": digest}
    return facts


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    inputs = read_day(work, day)
    rains = _retrieve(work, day, inputs)
    daily = _judge_days(work, inputs, rains)
    blocks = _with_accepted(rains, daily)
    samples = map_with_prefetch(lambda block: sample_table(day, inputs, *block), blocks)
    return {
        "daily": Output(daily),
        "quarters": Output(pa.concat_tables(quarters_table(inputs, rain, accepted) for rain, accepted in blocks)),
        "spells": Output(pa.concat_tables(spells_table(day, rain, accepted) for rain, accepted in blocks)),
        "retrieve": Output(samples, _facts(work, day, daily)),
    }


RETRIEVE = Stage(
    "retrieve",
    version=16,
    plan=_plan,
    compute=_compute,
    side_tables=("daily", "quarters", "spells"),
    needs={"ingest": 1}
    | dict.fromkeys(("freezing_level", "check", "rain_areas", "segment", "baseline", "calibrate"), 0),
)
