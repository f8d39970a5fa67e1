"""`kurain train`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kurain_core.cli.options import StoreOption
from kurain_core.cli.terminal import say
from kurain_core.errors import KurainError

if TYPE_CHECKING:
    from kurain_core.learn.gauged import GaugedDays
    from kurain_core.learn.tuning import Tuning
    from kurain_core.retrieval.wet_dry.lstm import WetDryModel


def train(
    out: Annotated[Path, typer.Option(help="Where to write the weights (.safetensors).", show_default=False)],
    campaign: Annotated[
        Path | None, typer.Argument(metavar="[CAMPAIGN]", help="A campaign with gauges, after `kurain run`.")
    ] = None,
    store: StoreOption = None,
    data: Annotated[
        Path | None,
        typer.Option(help="Train from nothing, on the public records that docs/reference/wet-dry.md lists."),
    ] = None,
    terrestrial: Annotated[
        bool, typer.Option("--terrestrial", help="With --data, train the model for terrestrial links.")
    ] = False,
    edge: Annotated[
        bool, typer.Option("--edge", help="With --data, train the models for the last hours of a record.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="With --data, 0 gives the shipped weights.")] = 0,
) -> None:
    """Tune the wet/dry LSTM on a campaign's gauges, and say whether that beats the shipped model."""
    # Checked first, so that no training is wasted.
    if out.is_dir() or not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        raise KurainError(out, "the weights cannot be written there", "Name a file in a writable folder that exists.")
    if terrestrial and edge:
        raise KurainError("kurain train", "it trains one file at a time", "Leave out --terrestrial or --edge.")
    if campaign and not data and not terrestrial and not edge:
        _tune(campaign, store, out, seed)
    elif data and not campaign and not store:
        train_from_nothing = _train_edge if edge else _train_terrestrial if terrestrial else _train_dishes
        train_from_nothing(data, out, seed)
    else:
        remedy = "CAMPAIGN, with or without --store, tunes the dishes' model; --data trains a new one."
        raise KurainError("kurain train", "it takes either CAMPAIGN or --data", remedy)


def _train_dishes(data: Path, out: Path, seed: int) -> None:
    from kurain_core.cli.progress import bar
    from kurain_core.learn.records import read_records
    from kurain_core.learn.training import STEPS, train_model

    records = read_records(data)
    # The model has two networks: for a channel alone, and for one with a radiometer.
    with bar("Training", 2 * STEPS) as on_step:
        model = train_model(records, seed, STEPS, on_step)
    _write(model, out)


def _train_terrestrial(data: Path, out: Path, seed: int) -> None:
    from kurain_core.cli.progress import bar
    from kurain_core.learn.link_records import read_link_records
    from kurain_core.learn.terrestrial import STEPS, train_link_model

    records = read_link_records(data)
    with bar("Training", STEPS) as on_step:
        model = train_link_model(records, seed, on_step)
    _write(model, out)


def _train_edge(data: Path, out: Path, seed: int) -> None:
    from kurain_core.cli.progress import bar
    from kurain_core.learn.edge import STEPS, train_edge_model
    from kurain_core.learn.link_records import read_link_records
    from kurain_core.learn.records import read_records

    records = read_records(data)
    links = read_link_records(data)
    with bar("Training", sum(STEPS.values())) as on_step:
        model = train_edge_model(records, links, seed, on_step)
    _write(model, out)


def _tune(campaign: Path, store: str | None, out: Path, seed: int) -> None:
    from kurain_core.cli.progress import bar
    from kurain_core.learn.tuning import STEPS
    from kurain_core.pipeline.tools.fine_tune import fine_tune
    from kurain_core.pipeline.workspace.workspace import Workspace

    work = Workspace(campaign, store, read_only=True)
    neural_networks = 2 if any(channel.role == "radiometer" for channel in work.campaign.channels) else 1
    with bar("Tuning", neural_networks * STEPS) as on_step:
        tuning = fine_tune(work, seed, on_step)
    _write(tuning.model, out)
    say(*_scores(tuning).split("\n"), "", *_verdict(tuning, out).split("\n"))


def _counted_days(record: "GaugedDays") -> str:
    return f"{len(set(record.day))} days ({len(record.rainy_days())} rainy)"


def _scores(tuning: "Tuning") -> str:
    """A table of the shipped model's scores beside the tuned one's."""
    learnt = _counted_days(tuning.learnt)
    held_out = _counted_days(tuning.held_out)
    before = tuning.before
    after = tuning.after
    rows = [
        ("MCC against the gauges, at 10 minutes", before.mcc, after.mcc, ".3f"),
        ("Gauge rain that was called wet", before.rain_found, after.rain_found, ".1%"),
        ("Dry intervals that were called wet", before.false_alarms, after.false_alarms, ".1%"),
        ("Simulated heavy rain that was called wet", *tuning.heavy_rain_found, ".1%"),
    ]
    lines = [f"Tuned on {learnt}, and scored on {held_out} that were held out.", "", f"{'':42} shipped   tuned"]
    lines += [f"{name:42}{shipped:8{spec}}{tuned:8{spec}}" for name, shipped, tuned, spec in rows]
    return "\n".join(lines)


def _verdict(tuning: "Tuning", out: Path) -> str:
    """Which model to use, and how or why."""
    gain = tuning.after.mcc - tuning.before.mcc
    low, high = tuning.after.lead_over(tuning.before)
    change = f"MCC {gain:+.3f}, 90% range {low:+.3f} to {high:+.3f}"
    if tuning.better:
        return (
            f"The tuned model beat the shipped one ({change}).\n"
            "To use it, put this in campaign.toml and run `kurain run` again:\n\n"
            f"[wet_dry]\nweights = {json.dumps(str(out.resolve()), ensure_ascii=False)}"
        )
    if not tuning.follows_gauges:
        why = "It hardly agrees with the gauges: check their clocks and positions."
    elif tuning.forgot:
        why = "It misses more heavy rain."
    elif gain > 0:
        why = "The gain could be chance: try again after more rain."
    else:
        why = "It scored no higher."
    return f"The tuned model did not beat the shipped one ({change}).\n{why} Keep the shipped model."


def _write(model: "WetDryModel", out: Path) -> None:
    from kurain_core.retrieval.wet_dry.lstm import dump_model
    from kurain_core.writers.atomic_file import replacing

    with replacing(out) as scratch:
        scratch.write_bytes(dump_model(model))
    say(f"Wrote the weights to {out}.")
