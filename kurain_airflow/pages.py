"""The DAGs' pages in Airflow's UI. The first line of each is the DAG's description."""

from textwrap import indent

ARPEGE = """Archive the latest ARPEGE profiles, which give the freezing level.

Runs after each model run, because Météo-France's portal keeps only four days. It has no schedule unless
`[freezing_level] sources` names `arpege`. In a campaign with no dish it asks the portal for nothing.

**If it fails**, rain goes on with the next source. Mend the cause within four days and no profile is lost.
The portal's key goes in `KURAIN_ARPEGE_API_KEY`, in the workers' environment.
"""

DAILY = """Pull new dumps and gauge files, and bring the rain up to date.

| Run | Days taken |
|---|---|
| Scheduled, or triggered with no parameter | Every stale day, so late dumps and missed runs are made up |
| With `day`, or `first_day` and `last_day` | Those days (UTC, both included) |
| Airflow's own backfill | The day of each run's logical date. Set Max Active Runs to 1, or ten run at once |

The log of `summary` names the days with rain, the days with no data, and what was set aside.
`announce` starts the report, and is skipped when nothing changed. `[airflow] schedule` sets when this runs.

**If it fails**, the task's log names the file, the cause and the remedy. Finished days are kept.
"""

BACKFILL = """Bring a range of days up to date, several blocks of days at a time.

Trigger it with `first_day` and `last_day` (UTC, both included); an empty one leaves that side open.
On one machine, leave `blocks` empty. On many, set it to the slots of the pool in `KURAIN_BACKFILL_POOL`.
With no pool, set it two below the number of tasks that your workers can run at once.
Each stage finishes before the next starts, and only stale days are computed.

**If it fails**, mend the cause and trigger it again. Finished days are kept.
"""

NOW = """Pull new dumps, bring the newest hours up to date, and send rain warnings.

It does what `kurain now` does, every `[airflow] now_minutes`. The Now page shows the result. It starts no report, and
leaves older days, gauges and stored maps to the daily DAG, which must run too.

So that it never waits for a slot, give it a pool in `KURAIN_NOW_POOL`, and with Celery a queue in `KURAIN_NOW_QUEUE`.

**If it fails**, the next run makes up for it. There is nothing to clear or repeat.
"""

REPORT = """Publish the daily, monthly and whole-campaign reports to the store, under `reports/`.

Stored maps and area rain go under `published/`, as a file for each day.

Runs when the daily or backfill DAG announces new rain, comparisons or maps. Trigger it by hand after changing
the `[report]` settings. The log of `publish` gives the report's address.
"""

ALERTS = """Look at every campaign, and send an alert for each new problem.

It tells of a failed task, rain that is late, quality gates that reject much of a network, and ARPEGE falling back for
days: each once, and again only if it returns after being mended. The log of `watch` lists what is not mended yet.

With `now_minutes`, it also tells of a silent feed, of silent sensors, and of a now DAG that has stopped.

Alerts go to the connections `kurain_mail` and `kurain_webhook`, where they exist, and always to that log.
Trigger it with `test` to try them.

**If it fails**, an alert could not be delivered. It is kept, and sent again by the next run. Rain is not affected.
"""

BROKEN = """This campaign has no DAGs until the problem below is mended.

They come back by themselves when Airflow next reads its DAG files. Until then this DAG fails every day, so that
the gap is noticed.
"""


def page(text: str, facts: str) -> str:
    """A DAG's page, as Markdown. `facts` come from users' files, so they go in a code block, where they stay text."""
    return f"{text}\n{indent(facts, '    ')}\n"
