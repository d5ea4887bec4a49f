"""Histories with titles and reporters, in which no two reports are about one thing but by chance."""

import itertools
import random
from dataclasses import replace
from datetime import timedelta

from tests.support import bug, weekly

SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprtvz" for vowel in "aiou"]
WORDS = ["".join(parts) for parts in itertools.product(SYLLABLES, repeat=3)][::97]
CRASH = (
    "Crash in print preview",
    "Print preview crashes the app",
    "App crashes when opening print preview",
    "Crashing on Print Preview",
    "PrintPreview crash",
    "Print preview: crash since the update",
    "Another crash in print preview",
)
TOPIC = (
    "Sticky notes lose their colour when the laptop sleeps",
    "Wrong Danish label on the sticky notes toolbar",
    "Sticky notes ignore the second monitor's scaling",
    "Pasting an image into sticky notes takes a minute",
    "Screen readers skip archived sticky notes",
)


def titled(bugs, seed=1, words=WORDS):
    chance, weights = random.Random(seed), list(itertools.accumulate(1 / (n + 20) for n in range(len(words))))
    words = chance.sample(words, len(words))
    return [
        replace(
            one,
            title=" ".join(chance.choices(words, cum_weights=weights, k=6)),
            reporter=f"user{chance.randrange(200)}",
        )
        for one in bugs
    ]


def background(weeks=46, **fields):
    return titled(weekly([10] * weeks, **fields))


def wave(start, titles=CRASH[:5], hours=9, **fields):
    """Each report is from a person of its own, unless `fields` name a reporter."""
    return [
        bug(start + timedelta(hours=1 + hours * n), **{"title": title, "reporter": f"witness{n}"} | fields)
        for n, title in enumerate(titles)
    ]
