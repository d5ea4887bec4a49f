"""The releases that belong beside a series. They are context, and no part of any statistic."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

from connectors.release import Release
from monitor.series.bins import midnight
from monitor.wording import natural_order

JUST_BEFORE = timedelta(weeks=4)


def releases_up_to(releases: Iterable[Release], end: datetime, zone: tzinfo) -> tuple[Release, ...]:
    """Oldest first, each dated by the calendar of `zone` and with its `moment` set."""
    dated = (
        replace(one, date=one.moment.astimezone(zone).date())
        if one.moment
        else replace(one, moment=midnight(one.date, zone))
        for one in releases
        if 1970 < one.date.year <= end.year + 1
    )
    past = (one for one in dated if one.moment and one.moment <= end)
    return tuple(sorted(past, key=lambda one: (one.moment, natural_order(one.name))))


def latest_between(releases: Iterable[Release], first: datetime, last: datetime) -> Release | None:
    within = [one for one in releases if one.moment and first <= one.moment <= last]
    return within[-1] if within else None
