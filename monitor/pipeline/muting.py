"""Sets and lifts mutes. Neither waits for a cycle to end."""

from datetime import date

from connectors.errors import InputError
from monitor.findings import SourceView
from monitor.pipeline.cycle import Pipeline
from monitor.store.mutes import Mute, end_mute, family_of, load_mutes, save_mute
from monitor.store.sources import load_state
from monitor.wording import day, nearest, one_line


def mute_series(pipeline: Pipeline, name: str, until: date | None, note: str) -> Mute:
    """Replaces any earlier mute of the same name."""
    if until and until < pipeline.today:
        raise InputError(f"--until names the mute's last day, and {day(until)} has passed.")
    _require_series(pipeline, name)
    series = pipeline.config.series
    with pipeline.store.transaction() as connection:
        state = load_state(connection, series[family_of(name, series) or name].source)
    mute = Mute(name, until, one_line(note, 500), since=state.end or pipeline.clock.now())
    with pipeline.store.transaction() as connection:
        save_mute(connection, mute)
    return mute


def unmute_series(pipeline: Pipeline, name: str) -> tuple[bool, list[Mute]]:
    """Lifts a mute. Says whether there was one, and gives those of its whole or parts, which stay."""
    with pipeline.store.transaction() as connection:
        mutes = load_mutes(connection, pipeline.today)
    family = family_of(name, pipeline.config.series)
    if name not in mutes:
        _require_series(pipeline, name)
        if family in mutes:
            raise InputError(f"{name} is muted as a part of {family}. Unmute {family} instead.")
    else:
        with pipeline.store.transaction() as connection:
            end_mute(connection, name)
    others = (mute for mute in mutes.values() if mute.series != name)
    related = [m for m in others if m.series == family or family_of(m.series, pipeline.config.series) == name]
    return name in mutes, related


def _require_series(pipeline: Pipeline, name: str) -> None:
    """A mute under a mistyped name would hold nothing back."""
    config = pipeline.config
    if name in config.series:
        return
    names = list(config.series)
    family = family_of(name, config.series)
    if family and config.series[family].split_by:
        with pipeline.store.transaction() as connection:
            state = load_state(connection, config.series[family].source)
        split = SourceView(pipeline.store, config, state).findings(family)[0].split
        if not split:  # nothing has been pulled yet, so there are no parts to compare with
            return
        names = [f"{family}/{value}" for value in (*split.active, *split.folded)]
    if name not in names:
        close = nearest(name, names)
        listed = ", ".join(names[:20]) + (", …" if len(names) > 20 else "")
        hint = f"Did you mean {close}?" if close else f"Choose from: {listed}."
        raise InputError(one_line(f"There is no series named {name}. {hint}"))
