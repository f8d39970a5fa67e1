"""Each method's errors by the rain's intensity, and by its type."""

from collections import Counter

import numpy as np
import pyarrow as pa

from kurain_core.evaluate.paired_sums import HOUR_S
from kurain_core.evaluate.rates import PairedRates
from kurain_core.report import classes, evidence
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import METHOD, TOTALS, ReportTable, Row, TableColumn
from kurain_core.report.wording import hundredths, small_amount, whole

SCORE_COLUMNS = (
    TableColumn("hours", "Hours", small_amount),
    *TOTALS,
    TableColumn("rmse_mm_h", "RMSE (mm/h)", hundredths),
    TableColumn("r", "r", hundredths),
    TableColumn("pairs", "Pairs", whole),
)
CLASS_COLUMNS = (METHOD, TableColumn("class", "Gauge's hourly rate (mm/h)"), *SCORE_COLUMNS)
TYPE_COLUMNS = (METHOD, TableColumn("class", "Type"), *SCORE_COLUMNS)


def _class_rows(paired: PairedRates) -> list[Row]:
    """A row for each method and each class of the gauge's hourly rate."""
    by_method = paired.by_method(paired.by_step[HOUR_S])
    return [{"method": method} | row for method, rates in by_method for row in classes.intensity_rows(rates)]


def _type_rows(paired: PairedRates) -> list[Row]:
    """A row for each method and each type of rain."""
    typed_pairs = {paired.pairs[pair] for rates in paired.by_type.values() for pair in np.unique(rates.pair)}
    pair_counts = Counter(key.method for key in typed_pairs)
    rows = [
        {"method": method} | classes.class_row(rain_type, method_rates, pair_counts[method])
        for rain_type, rates in paired.by_type.items()
        for method, method_rates in paired.by_method(rates)
    ]
    return sorted(rows, key=lambda row: row["method"])


def build(context: Context) -> ReportSection | None:
    """The section, if a gauge that gives hourly rates had rain."""
    if context.brief or not evidence.scores(context).rows:
        return None
    paired = context.paired
    if HOUR_S not in paired.by_step or not paired.by_step[HOUR_S].gauge_mm_h.any():
        return None
    tables = {"intensity_classes": ReportTable(pa.Table.from_pylist(_class_rows(paired)), CLASS_COLUMNS)}
    if type_rows := _type_rows(paired):
        tables["rain_types"] = ReportTable(pa.Table.from_pylist(type_rows), TYPE_COLUMNS)
    return ReportSection("Errors by intensity and type" if type_rows else "Errors by intensity", {}, tables)
