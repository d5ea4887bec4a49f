"""Fills a lull or an outage that has ended, so that its end is no rise, and its weeks are not the usual."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.series.cleaning.weeks import WeeklyCounts, g_test, sums
from monitor.series.counting import Counted
from monitor.stats.history import QUARTER, WEEKS_PER_YEAR, Floats, History, median, ratio
from monitor.stats.noise import MEMORY
from monitor.stats.trend.change_point import CLEAR_SHIFT
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR, find_rises
from monitor.stats.trend.laplace import SIGNIFICANT, STRONG
from monitor.stats.trend.scores import DIP_SHARE, LATEST, RECENT, SMALLEST_RISE, YOUNG
from monitor.stats.trend.season import find_season, holiday_factors
from monitor.wording import day, number, plural

# In weeks. The statistics pass over one quiet week, and a rate that has held for half a year is the norm.
_SHORTEST, _LONGEST = 2, 20
_DOUBLING = 1.9  # or near enough. Twice the last half year's rate is news, whatever the year before had
_STILL_FALLING = -2.33  # a Laplace factor: a one-sided test at 1%
_OUTAGE = 0.25  # a share of the usual rate, under which bugs were held back and may be filed later
_MISSED_ISSUES = 20  # a silence in which so many were due is no accident


class _Lull(NamedTuple):
    start: int
    stop: int
    usual: float  # the rate before it


def fill_lulls(weeks: WeeklyCounts) -> WeeklyCounts:
    """Fill the lulls that ended within the trend's memory, clearest first."""
    if len(weeks) <= LATEST + _SHORTEST:
        return weeks
    history, is_filled = _deseasonalised(weeks), np.zeros(len(weeks))
    while lull := _clear_lull(history, weeks, is_filled) or _slow_lull(history, weeks, is_filled):
        is_filled[lull.start : lull.stop] = 1
        weeks = _filled(weeks, history, lull)
        history = replace(history, counts=weeks.counts)
    return weeks


def _deseasonalised(weeks: WeeklyCounts) -> History:
    """Take out the holidays and the season, which the statistics must still see, to forecast them."""
    history, holidays = weeks.history, weeks.calendar.year_ends(len(weeks))
    history = history.scaled(holiday_factors(history, holidays, WEEKS_PER_YEAR))
    season = None if weeks.may_run_out else find_season(history, WEEKS_PER_YEAR)
    return history.scaled(season.of(0, len(weeks))) if season else history


def _clear_lull(history: History, weeks: WeeklyCounts, is_filled: Floats) -> _Lull | None:
    """Test every stretch against the weeks on either side of it, and give the clearest."""
    stop = np.arange(max(0, len(weeks) - MEMORY), len(weeks))[:, None]
    start = stop - np.arange(_SHORTEST, _LONGEST + 1)

    def totals(first: ArrayLike, last: ArrayLike) -> tuple[Floats, Floats]:
        return sums(history.counts, first, last), sums(history.exposure, first, last)

    reach = LATEST if weeks.may_run_out else YOUNG
    lull, before, after = totals(start, stop), totals(start - reach, start), totals(stop, stop + QUARTER)
    just_before, just_after = totals(start - min(reach, RECENT), start), totals(stop, stop + LATEST)
    low, usual = ratio(*lull), ratio(*before)
    is_low = (start >= LATEST) & (low < DIP_SHARE * usual) & (sums(is_filled, start, stop) == 0)
    if not is_low.any():
        return None
    fall, recovery = (g_test(*lull, *side) / weeks.noise for side in (before, after))
    is_lull = (fall > CLEAR_SHIFT) & (recovery > STRONG**2) & (ratio(*after) > DIP_SHARE * usual)
    is_lull &= np.minimum(ratio(*just_before), ratio(*just_after)) > (low + usual) / 2
    silent = sums(weeks.issues == 0, start, stop)
    if weeks.may_run_out:  # its bugs come and go, so only the silence of the whole source tells
        is_lull &= silent >= np.maximum(_SHORTEST, stop - start - 2)
    else:
        # Neither a steady improvement nor the calm between two rises is a lull.
        is_lull &= fall > _laplace(history, start - reach, stop) ** 2 / weeks.noise + STRONG**2
        is_lull &= ~(low > DIP_SHARE * ratio(*totals(start - 2 * YOUNG, start - YOUNG)))
    # A series with too few bugs to show an outage learns of it from its source.
    is_outage = (silent == stop - start) & (weeks.issues[stop] > 0) & _is_outage(weeks, start, stop)
    is_lull = is_low & (is_lull | is_outage)
    if not is_lull.any():
        return None
    best = np.unravel_index(np.argmax(np.where(is_lull, fall + recovery, -1)), fall.shape)
    first, last, rate = int(start[best]), int(stop[best[0], 0]), float(usual[best])
    # An outage seldom begins or ends on a Monday, so a quiet week beside a silent one belongs to it.
    is_quiet = history.counts < DIP_SHARE * rate * history.exposure
    first -= int(not weeks.issues[first] and is_quiet[first - 1])
    last += int(not weeks.issues[last - 1] and is_quiet[last])
    return _Lull(first, last, rate)


def _laplace(history: History, start: ArrayLike, stop: ArrayLike) -> Floats:
    """Give the Laplace factor of many stretches. Its square is the chi-square that a straight line earns."""
    times = np.arange(len(history))
    bugs, bug_times = (sums(history.counts * times**power, start, stop) for power in (0, 1))
    size, first, second = (sums(history.exposure * times**power, start, stop) for power in (0, 1, 2))
    centre = ratio(first, size)
    return ratio(bug_times - bugs * centre, np.sqrt(bugs * (ratio(second, size) - centre**2).clip(0)))


def _slow_lull(history: History, weeks: WeeklyCounts, is_filled: Floats) -> _Lull | None:
    """Find a sag too gradual to stand out, by its end: a rise that only regains the year before's rate."""
    if weeks.may_run_out or len(weeks) <= 2 * YOUNG + QUARTER:
        return None
    is_recent = np.arange(len(weeks)) >= len(weeks) - 2 * MEMORY  # older weeks would only cost time
    for rise in find_rises(history.scaled(is_recent.astype(float)), FALSE_ALERTS_PER_YEAR, WEEKS_PER_YEAR):
        stop = rise.onset
        if stop < max(2 * YOUNG + QUARTER, len(weeks) - MEMORY):
            continue
        past, after = history[:stop], history[stop:][:QUARTER].rate
        year = past[:-QUARTER][-2 * YOUNG :]
        most = min(SMALLEST_RISE * year.rate, _DOUBLING * past[-YOUNG:].rate)
        if not DIP_SHARE * year.rate < after < most or year[YOUNG:].rate < DIP_SHARE * year[:YOUNG].rate:
            continue
        usual, starts = min(year.rate, after), np.arange(stop - 2 * YOUNG, stop + 1 - _SHORTEST)
        seen, due = sums(past.counts, starts, stop), usual * sums(past.exposure, starts, stop)
        depths = ratio(due - seen, np.sqrt(weeks.noise * due), 0.0) * (sums(is_filled, starts, stop) == 0)
        # A rate that went on falling for as long as it was below the usual was an improvement.
        slope = _laplace(history, starts[np.argmax(due - seen)], stop) / np.sqrt(weeks.noise)
        if depths.max() > (SIGNIFICANT if rise.confirmed else STRONG) and not slope < _STILL_FALLING:
            return _Lull(int(starts[depths.argmax()]), stop, usual)
    return None


def _filled(weeks: WeeklyCounts, history: History, lull: _Lull) -> WeeklyCounts:
    """Raise a lull to the rate on either side, and move into an outage the bugs that were filed late."""
    start, stop, usual = lull
    quiet, after = history[start:stop], history[stop : stop + RECENT]
    is_seen = after.exposure.any()
    # A few weeks after it say little, so they lower the level only by what chance cannot explain.
    level = min(usual, after.rate + np.sqrt(weeks.noise * usual / after.exposure.sum())) if is_seen else usual
    # Each week keeps its own noise: it gains what the two months around it lack.
    around = np.arange(len(quiet)) - LATEST, np.arange(len(quiet)) + LATEST + 1
    rates = ratio(sums(quiet.counts, *around), sums(quiet.exposure, *around), 0.0)
    change = np.zeros(len(weeks))
    change[start:stop] = (level - rates).clip(0) * quiet.exposure
    missing, is_outage = change.sum(), median(quiet.counts) <= _OUTAGE * usual * quiet.exposure.mean()
    note = (
        f"The {len(quiet)} weeks from {weeks.date(start)} had {plural(quiet.counts.mean(), 'bug')} a week, "
        f"against {number(level * weeks.exposure[start:stop].mean())} usually. "
        f"The trend and the forecast count this {'lull or outage' if is_outage else 'lull'} at the usual rate"
    )
    if is_outage and is_seen and (late := _catch_up(after, level, missing, weeks.noise)) is not None:
        if late.sum() > missing - STRONG * np.sqrt(weeks.noise * missing):  # all of them came
            change *= late.sum() / missing
        change[stop : stop + len(late)] = -late
        note += f", and {number(round(late.sum()))} later bugs as catching up"
    return weeks.corrected(change, f"{note}.")


def _catch_up(after: History, level: float, missing: float, noise: float) -> Floats | None:
    """Give the surplus of the first weeks after an outage, unless it lasts, or is more than went missing."""
    seen, due = after.counts.cumsum(), level * after.exposure.cumsum()
    scores = ratio(seen - due, np.sqrt(noise * due), 0.0)
    last = int(scores.argmax())
    surplus, most = seen[last] - due[last], missing + STRONG * np.sqrt(noise * (seen[last] + missing))
    if last >= LATEST or scores[last] < STRONG or surplus > most:
        return None
    return np.asarray(after.counts[: last + 1] * surplus / seen[last])


def _is_outage(weeks: WeeklyCounts, start: NDArray[np.intp], stop: ArrayLike) -> NDArray[np.bool_]:
    """Would it be no accident if the source had no issue in these stretches? Holidays excuse a silence."""
    month = start[..., None] - np.arange(1, LATEST + 1)
    issues = weeks.issues.take(month, mode="clip")
    working = sums((weeks.exposure > 0) & ~weeks.calendar.year_ends(len(weeks)), start, stop)
    bugs = sums(weeks.counts, start - LATEST, start)
    # Where the source holds little else than a release's or a test's bugs, it rightly stops with them.
    may_stop = weeks.may_run_out & (bugs > issues.sum(axis=-1) / 2)
    is_due = (working >= _SHORTEST) & (working * median(issues) >= _MISSED_ISSUES) & issues.all(axis=-1)
    return np.asarray(is_due & ~may_stop)


def doubt_silence(weeks: WeeklyCounts, counted: Counted) -> WeeklyCounts:
    """Put the count in doubt while the whole source is silent, which may be an outage that has not ended."""
    start = len(np.trim_zeros(weeks.issues, "b"))
    if (
        weeks.awaits_batch
        or len(weeks) - start > _LONGEST
        or not _is_outage(weeks, np.array(start), len(weeks))
    ):
        return weeks
    last = counted.table.created[np.searchsorted(counted.table.created, weeks.edges[-1]) - 1]
    note = (
        f"No issue of any type was filed for {len(weeks) - start} weeks after "
        f"{day(datetime.fromtimestamp(last, counted.end.tzinfo))}. "
        "The tracker may be down, so the count is in doubt."
    )
    return weeks.corrected(np.zeros(len(weeks)), note, "silent")
