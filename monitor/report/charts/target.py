"""Failure intensity over its objective (λ/λF) through time."""

import numpy as np
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from monitor.findings.questions.planning import ReleasePlan
from monitor.report.charts.figure import BAR, BLUE, GREEN, INK, LINES, MUTED, Chart, finish, new_axes
from monitor.stats.history import Floats

_POINTS = 300
_FEWEST_SHOWN = 26  # periods before the present


def target_chart(plan: ReleasePlan, more: float | None, unit: str) -> Chart:
    """`more` is the time until the target is met, and `unit` the data's unit of time, in the singular."""
    series, history = plan.assessment.series, plan.assessment.series.history
    goal = plan.finding.settings.target
    assert goal
    lengths = history.exposure
    ends = lengths.cumsum()
    now = float(ends[-1])
    begins = float((lengths if series.intervals is None else series.intervals)[: plan.first - 1].sum())
    # Old stages are context, and must not squeeze the one that the answer rests on.
    left = max(0.0, min(now - 2 * (now - begins), now - _FEWEST_SHOWN * plan.period))
    right = now + min(max(1.25 * (more or 0), 0.25 * (now - left)), 20 * (now - left))
    shown = (ends > left) & (lengths > 0)
    seen = history.counts[shown] / lengths[shown] / goal

    axes = new_axes(f"Time since the start of the data, in {unit}s", "Rate over target, λ/λF", height=3.6)
    axes.plot(
        (ends - lengths / 2)[shown], seen, "o", color=BAR, markersize=3.5, label="Observed", clip_on=False
    )
    drawn = [seen]
    if fit := plan.fit:
        # Counted back from the present, since a fit to seasonal data runs on a clock of its own.
        past = np.linspace(0, 1, _POINTS)[1:]
        ahead = np.linspace(0, right - now, _POINTS)
        drawn.append(fit.intensity(np.append(past * fit.end, fit.end + ahead)) / goal)
        times = np.append(begins + past * (now - begins), now + ahead)
        axes.plot(times, drawn[-1], color=LINES[1], linestyle="-" if plan.by_model else "--", label=fit.name)
    if not plan.by_model:
        rates = plan.rates_ahead[: int(np.ceil((right - now) / plan.period))] / goal
        axes.plot(now + plan.period * np.arange(1, len(rates) + 1), rates, color=BLUE, label="Forecast")
        drawn.append(rates)
    axes.axhline(1, color=GREEN, linewidth=1.2, label="Target")
    axes.axvline(now, color=MUTED, linewidth=0.8)
    axes.text(now, 1, " now", color=MUTED, fontsize=8, va="top", transform=axes.get_xaxis_transform())
    if more and now + more <= right:
        axes.plot(now + more, 1, "D", color=INK, markersize=5, label="Met")
    axes.set_xlim(left, right)
    if series.calendar:
        late = len(ends) - now  # the first period may be short
        axes.set_xlabel("")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.xaxis.set_major_formatter(lambda t, _: series.label(round(t + late) + 1)[:10])
    top = _top(seen, drawn)
    if top > 30:  # the target would lie on the axis. Zero has no logarithm, so the scale is straight up to 1
        axes.set_yscale("symlog", linthresh=1, linscale=0.6)
        if top < 3000:
            axes.yaxis.set_major_locator(SymmetricalLogLocator(subs=(1, 3), linthresh=1, base=10))
        axes.yaxis.set_major_formatter(lambda ratio, _: f"{ratio:,.0f}" if ratio < 1e6 else f"{ratio:g}")
        top *= 1.5
    axes.set_ylim(0, top)
    return finish(axes, "The failure rate over its target, through time. The target is met at 1.")


def _top(seen: Floats, drawn: list[Floats]) -> float:
    """A curve may be endless at time zero, or far ahead, so it can only double the height."""
    highest = max(float(seen.max()), 1.0)
    return 1.1 * float(np.clip(max(np.nanmax(values, initial=0) for values in drawn), highest, 2 * highest))
