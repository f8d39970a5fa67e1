"""The tables of a report: their rows, and how the page shows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from kurain_core.report.wording import signed_percent, small_amount

Row = dict[str, Any]
MOST_ROWS = 60
MOST_LISTED_ROWS = 20


@dataclass(frozen=True)
class TableColumn:
    """A column as the page shows it."""

    key: str
    label: str
    write: Callable[[Any], str] | None = None
    """How a number is worded. Without it the column is text."""
    dishes_only: bool = False


GAUGE = TableColumn("gauge_id", "Gauge")
SENSOR = TableColumn("sensor_id", "Sensor")
CHANNEL = TableColumn("channel", "Channel")
METHOD = TableColumn("method", "Method")
PAIR_COLUMNS = (GAUGE, SENSOR, CHANNEL, METHOD)
TOTALS = (
    TableColumn("gauge_mm", "Gauge (mm)", small_amount),
    TableColumn("link_mm", "Link (mm)", small_amount),
    TableColumn("bias", "Bias", signed_percent),
)


@dataclass(frozen=True)
class ReportTable:
    """A table of a section. All of `rows` goes to the CSV file. The page shows `columns` of the first `most`."""

    rows: pa.Table
    columns: Sequence[TableColumn] = ()
    most: int = MOST_ROWS
    name: str = ""
    """The name of its CSV file, which the page takes from the section."""

    @property
    def shown(self) -> list[Row]:
        """The rows on the page."""
        return self.rows.slice(0, min(self.most, len(self.rows))).to_pylist()

    @property
    def filled_columns(self) -> list[TableColumn]:
        """The columns that have a value in some row on the page."""
        shown = self.shown
        return [
            column for column in self.columns if not shown or any(row[column.key] not in (None, "") for row in shown)
        ]


def table_of_rows(
    rows: Sequence[Row], columns: Sequence[TableColumn] = (), most: int = MOST_LISTED_ROWS
) -> ReportTable:
    """A table of rows that were worked out in Python. NaN becomes an empty cell."""
    names = list(rows[0]) if rows else [column.key for column in columns]
    arrays = {name: pa.array([row[name] for row in rows], from_pandas=True) for name in names}
    return ReportTable(pa.table(arrays), columns, most)
