"""Making the reports of a store: for any period, with what they share read once."""

from dataclasses import replace
from datetime import date
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

from kurain_core import __version__
from kurain_core.days import Span
from kurain_core.pipeline.publish import stored_results
from kurain_core.pipeline.stages.rain_areas.stage import image_problems
from kurain_core.pipeline.stages.segment.stage import model_weights
from kurain_core.pipeline.workspace.laws import law_digest
from kurain_core.pipeline.workspace.radar_source import ReportedRadar
from kurain_core.pipeline.workspace.tables.radar import radar_digest, radar_grid
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.retrieval.terrestrial.lstm import SHIPPED_WEIGHTS as TERRESTRIAL_WEIGHTS
from kurain_core.store.fingerprint import digest_of, digest_of_bytes

if TYPE_CHECKING:
    from kurain_core.report.page import Report

# Raise it whenever the same results would give another page.
VERSION = 4
# The tables that a report depends on.
TABLES = ("retrieve", "daily", "quality", "compare", "gauges", "calibrate", "plateaus", "floors", "freezing_level")
# Those of its maps and areas.
MAP_TABLES = ("quarters", "area_steps")


class Reporter:
    """Makes the report on any period within a span, and tells when a stored one is out of date."""

    def __init__(self, work: Workspace, span: Span) -> None:
        self.work = work
        self.first, self.last = stored_results.period(work, span)
        self._provisional = stored_results.provisional_days(work, span)
        self._outdated = stored_results.outdated_days(work, span)
        self._history = cache(work.results.history)

    @cached_property
    def _files_set_aside(self) -> list[str]:
        """The problems of the files, instruments and images that could not be used, each once."""
        problems = []
        for archive in (self.work.signals, self.work.gauges):
            problems += [entry.problem for _, entry in sorted(archive.notable().items()) if entry.problem]
        problems += map(str, self.work.left_out)
        problems += image_problems(self.work, Span())
        return list(dict.fromkeys(problems))

    @cached_property
    def _digests(self) -> tuple[str | None, str | None, str | None]:
        """The digests of the dishes' model, the fitted laws and the terrestrial links' model. None for one not used."""
        work = self.work
        dish_model = None
        if work.campaign.has_dishes and work.settings.wet_dry.method in ("lstm", "mlp"):
            dish_model = digest_of_bytes(model_weights(work))
        terrestrial_model = None
        if work.campaign.has_terrestrial and work.settings.terrestrial.wet_dry == "lstm":
            terrestrial_model = digest_of_bytes(TERRESTRIAL_WEIGHTS.read_bytes())
        return dish_model, law_digest(work), terrestrial_model

    @cached_property
    def _shared_digest(self) -> str:
        """A digest of what every report depends on, whatever its period."""
        from kurain_core.report.sections.provenance import recorded_settings
        from kurain_core.store.sql import views

        campaign = self.work.campaign
        queries = {name: view.query for name, view in views().items()}
        description = [campaign.name, campaign.channels, campaign.gauges, recorded_settings(campaign)]
        description += [campaign.area_file.digest, [str(problem) for problem in campaign.area_file.problems]]
        return digest_of([VERSION, __version__, queries, *self._digests, *description])

    @cached_property
    def _radar(self) -> ReportedRadar:
        return ReportedRadar(self.work)

    def _state(self, first: date, last: date) -> tuple[list[date], list[date], list[str]]:
        """A period's provisional days, its outdated days, and the files that were set aside."""
        span = Span(first, last)
        provisional = [day for day in self._provisional if day in span]
        outdated = [day for day in self._outdated if day in span]
        # A file that could not be read has no day, so only the report on the whole span names it.
        is_whole_span = span == Span(self.first, self.last)
        return provisional, outdated, self._files_set_aside if is_whole_span else []

    def fingerprint(self, first: date, last: date, *, brief: bool) -> str:
        """A digest that changes whenever the period's report would."""
        results = {}
        for table in (*TABLES, *MAP_TABLES):
            stamps = sorted(self.work.results.stamps(table).items())
            results[table] = {str(day): stamp.digest for day, stamp in stamps if first <= day <= last}
        if not brief and "radar" in self.work.settings.maps.merge:
            results["radar"] = {
                day: str(radar_digest(self.work, date.fromisoformat(day))) for day in results["retrieve"]
            }
        state = str((first, last, self._state(first, last)))
        return digest_of([self._shared_digest, state, results, None if brief else self._radar.state])

    def report(self, first: date, last: date, *, brief: bool = False) -> "Report":
        """The report on a period. A `brief` one, as for a single day, has fewer sections."""
        # DuckDB and matplotlib load only once there is rain to report.
        from kurain_core.evaluate.rates import paired_rates
        from kurain_core.pipeline.publish.query import compared_days, open_database
        from kurain_core.report.page import render
        from kurain_core.report.section import Context, PeriodState

        work = self.work
        state = PeriodState(*self._state(first, last), *self._digests)
        span = Span(first, last)
        intervals_s = {gauge.gauge_id: gauge.interval_s for gauge in work.campaign.gauges}
        paired = paired_rates(compared_days(work, span), intervals_s)
        with open_database(work, span, self._history, lambda: paired.days) as database:
            context = Context(work.campaign, first, last, database, work.results, brief, state, paired)
            if not brief:
                context = replace(context, radar_files=self._radar.files(span), radar_on=partial(radar_grid, work))
            return render(context)
