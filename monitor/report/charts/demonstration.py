"""The reliability demonstration chart."""

from monitor.report.charts.figure import AMBER, GREEN, INK, RED, Chart, finish, new_axes
from monitor.stats.release import Demonstration

_MOST_MARKERS = 60


def demonstration_chart(test: Demonstration) -> Chart:
    axes = new_axes("Normalised test time: the failures that the target allows", "Failures", height=4.2)
    now = test.points[-1]
    right = 1.15 * max(now.normalised_time, 2 * test.accept_intercept)
    top = 1.15 * max(now.failures, -2 * test.reject_intercept / test.slope)
    accept, reject = (
        [(time - intercept) / test.slope for time in (0, right)]
        for intercept in (test.accept_intercept, test.reject_intercept)
    )
    for label, below, above, colour, hatch in (
        ("Reject", reject, [max(top, reject[1])] * 2, RED, "\\\\"),
        ("Continue", accept, reject, AMBER, None),
        ("Accept", [accept[0]] * 2, accept, GREEN, "//"),
    ):
        axes.fill_between(
            [0, right],
            below,
            above,
            facecolor=(colour, 0.14),
            edgecolor=(colour, 0.3),
            hatch=hatch,
            label=label,
        )
    times = [0, *(point.normalised_time for point in test.points)]
    failures = [0, *(point.failures for point in test.points)]
    marker = "o" if len(test.points) <= _MOST_MARKERS else ""
    axes.step(times, failures, where="post", color=INK, label="This test", clip_on=False, zorder=3)
    axes.plot(times[1:], failures[1:], linestyle="", marker=marker, color=INK, markersize=4, clip_on=False)
    axes.set(xlim=(0, right), ylim=(0, top))
    axes.locator_params(axis="y", integer=True)
    axes.grid(visible=False)
    return finish(axes, f"Reliability demonstration chart. The test ends in the {test.verdict} region.")
