"""The `[airflow]` table of campaign.toml."""

from datetime import UTC, date, datetime, timedelta

from pydantic import Field, field_validator

from kurain_core.campaign.section import StrictModel

NAMED_SCHEDULES = ("@hourly", "@daily", "@weekly")


class AirflowSettings(StrictModel):
    """When Airflow runs the campaign, and when its rain counts as late."""

    schedule: str = "30 2 * * *"
    """When the daily DAG runs: five cron fields in UTC, or `"@hourly"`, `"@daily"` or `"@weekly"`."""
    deadline_hours: float = Field(default=3, ge=0, le=720)
    """Hours after a run's scheduled time by which the rain of the day before must be in the store.

    After that, kurain sends the alert `late`.
    """

    now_minutes: int = Field(default=0, ge=0, le=15)
    """The minutes between runs of the DAG `<name>_now`, such as 5. With 0, there is no such DAG.

    It must divide an hour, and be 15 at most.
    """

    def due_day(self, now: datetime) -> date:
        """The newest day whose deadline has passed."""
        from croniter import croniter

        # croniter looks strictly before its start.
        start = now.astimezone(UTC) - timedelta(hours=self.deadline_hours, seconds=-1)
        return croniter(self.schedule, start.replace(microsecond=0)).get_prev(datetime).date() - timedelta(days=1)

    @field_validator("now_minutes")
    @classmethod
    def _check_now_minutes(cls, minutes: int) -> int:
        if minutes and 60 % minutes:
            raise ValueError("it must divide an hour, as 1, 2, 5, 10 and 15 do")
        return minutes

    @field_validator("schedule")
    @classmethod
    def _check_schedule(cls, schedule: str) -> str:
        # Airflow would refuse a bad schedule only later, and without naming the file.
        from croniter import croniter

        fields = schedule.split()
        if schedule not in NAMED_SCHEDULES and len(fields) != 5:
            raise ValueError(
                f'it must be five cron fields, such as "30 2 * * *", or one of {", ".join(NAMED_SCHEDULES)}'
            )
        try:
            croniter(schedule).get_next()
        except ValueError:
            raise ValueError("no time fits it; the fields are minute, hour, day of month, month, weekday") from None
        return " ".join(fields)
