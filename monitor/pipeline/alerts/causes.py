"""Tells whether the rises of a split series and of one of its parts have one cause."""

from monitor.findings import Finding
from monitor.findings.mutes import share_grew
from monitor.stats.trend.scores import LATEST


def is_explained_by(one: Finding, other: Finding) -> bool:
    """Does the alert of `other` tell of the rise in `one`? A part speaks only for a whole that blames it."""
    if one.blames(other) or other.blames(one):
        return True
    if one.family != other.family or one.part is None or other.part is not None:
        return False
    if not one.regression or not other.regression:
        return False
    later, earlier = sorted(f.periods - f.regression.period + 1 for f in (one, other) if f.regression)
    shares = other.explanation.shares if other.explanation else ()
    if any(share.field == other.settings.split_by and share.share > 0.5 for share in shares):
        return earlier - later <= 1  # the whole's rise is that of another part
    # Onsets are rough. Two rises began together if the part's share did not change at the later one.
    between, since = _share(one, other, earlier, later), _share(one, other, later, 0)
    return not share_grew(between, since) and not share_grew(since, between)


def outlasts(one: Finding, other: Finding) -> bool:
    """Has the rise in `one` stayed while that of `other` has gone, so that it is now a rise of its own?"""
    assert one.regression
    part, whole = (other, one) if one.part is None else (one, other)
    during = _share(part, whole, one.periods - one.regression.period + 1, LATEST)
    latest = _share(part, whole, LATEST, 0)
    return share_grew(during, latest) if one is part else share_grew(latest, during)


def _share(part: Finding, whole: Finding, first: int, last: int) -> tuple[float, float]:
    """Counts the bugs of each, from `first` periods ago until `last` periods ago."""
    own, all = (
        f.assessment.series.counts[::-1][last:first].sum() if f.assessment else 0 for f in (part, whole)
    )
    return own, all
