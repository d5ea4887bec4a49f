"""Takes the grammar out of titles that are not in English.

Among English titles such words are rare, and so would make any few titles in one language look alike.
"""

import re
from collections import Counter, defaultdict
from functools import cache

from monitor.stats.waves.vocabulary import ENGLISH_GRAMMAR

# Korean and Thai join these to other words: is not, cannot, does not work, error.
_JOINED = re.compile(r"[않없못]\w*|\w니다\b|ไม่สามารถ|ไม่ทำงาน|ไม่ได้|ไม่|ข้อผิดพลาด|ปัญหา")
_LONGEST = 6  # longer stop words are too often English too, such as "multiple"


def without_grammar(title: str) -> str:
    """A title's language is the one that has most of its words as stop words.

    Many an English term is a stop word somewhere, so a title in plain letters needs two.
    """
    languages_of, is_plain = _languages_by_word(), title.isascii()
    title = title if is_plain else _JOINED.sub(" ", title)
    folded = title.casefold().split()
    found = (languages_of.keys() & folded) - ENGLISH_GRAMMAR
    if len(found) <= is_plain:
        return title
    votes = Counter(language for word in sorted(found) for language in languages_of[word])
    ((language, count),) = votes.most_common(1)
    english = [
        word for word in ENGLISH_GRAMMAR.intersection(folded) if language not in languages_of.get(word, ())
    ]
    if count - len(english) <= is_plain:
        return title
    return " ".join(word for word in title.split() if language not in languages_of.get(word.casefold(), ()))


@cache
def _languages_by_word() -> dict[str, list[str]]:
    import stopwordsiso  # late, since many sources have no titles

    languages = defaultdict(list)
    for language in sorted(stopwordsiso.langs() - {"en"}):
        for word in set(" ".join(stopwordsiso.stopwords(language)).casefold().split()):
            if not word.isascii() or (word.isalpha() and 1 < len(word) <= _LONGEST):
                languages[word].append(language)
    return dict(languages)
