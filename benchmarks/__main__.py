"""`python -m benchmarks [NAME...]`: run the benchmarks, and exit 1 if one misses its target."""

import sys
import tempfile
from pathlib import Path

from benchmarks import (
    drop_sizes,
    feeding,
    map_speed,
    network_page,
    now,
    now_latency,
    one_more_day,
    readers,
    report,
    terrestrial_speed,
    year,
)

BENCHMARKS = {
    "one_more_day": one_more_day.measure,
    "tenfold_sensors": one_more_day.measure_tenfold_sensors,
    "now": now.measure,
    "now_in_pieces": now.measure_pieces,
    "feeding": feeding.measure,
    "feeding_national": feeding.measure_national,
    "now_latency": now_latency.measure,
    "readers": readers.measure,
    "network_page": network_page.measure,
    "drop_sizes": drop_sizes.measure,
    "report": report.measure,
    "publishing": report.measure_publishing,
    "terrestrial_speed": terrestrial_speed.measure,
    "map_speed": map_speed.measure,
    "year": year.measure,
    "year_on_s3": year.measure_on_s3,
}
# These take a quarter of an hour or more, so they run only when named.
ON_REQUEST = {"feeding_national", "publishing"}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. There are: {', '.join(BENCHMARKS)}.")
    missed = 0
    for name in names or [each for each in BENCHMARKS if each not in ON_REQUEST]:
        with tempfile.TemporaryDirectory() as scratch:
            for figure in BENCHMARKS[name](Path(scratch)):
                print(figure, flush=True)
                missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
