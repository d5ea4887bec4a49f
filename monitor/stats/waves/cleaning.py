"""Removes what would make unrelated titles look alike: stop words, spam and the words of issue templates."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from unicodedata import normalize

_GRAMMAR = """
    a an the and or but if of on in at to for from by with without as is are was were be been being it its
    this that these those there i my me we our you your not no do does did doesn don didn isn t s can cannot
    cant doesnt dont won wont will would should could shouldn couldn has have had when while after before then
    than so too very into out up some any all only also just still more how what why which where via
"""
_COMPLAINT = """
    using use used uses get gets got work works working properly correctly incorrect incorrectly wrong cause
    causes caused causing unable longer anymore please make makes sometimes something went unexpected
"""
_TEMPLATE = """
    bug bugs issue issues problem problems feature request question feedback describe brief briefly concise
    here todo untitled defect triage helpdesk submitted steps reproduce expected behavior behaviour
"""
# The commonest grammar, and the words for "error", "cannot" and "works", which lists of stop words lack.
_OTHER_LANGUAGES = """
    der die das den dem des ein eine einer und oder nicht kein keine ist sind wird werden kann mit von zu zum
    im bei beim nach auf aus für wenn mehr sich funktioniert fehler
    le la les un une du de et ou ne pas est sont dans sur avec pour lors après au aux en d l n plus se
    fonctionne erreur problème impossible
    el los las una del y o al con por para que es está cuando después puede funciona problema
    em na da um uma com ao não ao quando erro il lo di della non che è dopo errore funziona
    het een niet van bij werkt nie się w z po przy działa błąd
    и в во на с со к по из за от для при после не нет или что как это если когда работает ошибка проблема
    impossibile consigo possível kunnen fout можно невозможно удается удаётся получается
    hata hatası sorun çalışmıyor lỗi kesalahan galat masalah berfungsi fel fungerar fungerer fejl feil virker
    virhe toimi enää voi chyba nelze nedá nefunguje można hiba működik lehet eroare poate funcționează
    greška помилка працює вдається неможливо грешка работи σφάλμα μπορώ λειτουργεί
    خطأ مشكلة يعمل تعمل خطا שגיאה עובד ניתן त्रुटि समस्या रही エラー
    无法 不能 没有 问题 错误 使用 正常 时候 出现 功能 안됨 오류 문제
"""
ENGLISH_GRAMMAR = frozenset(_GRAMMAR.split())
EMPTY_WORDS = frozenset(f"{_GRAMMAR} {_COMPLAINT} {_TEMPLATE} {_OTHER_LANGUAGES}".split())
# These do say something, but of almost any bug.
WEAK_WORDS = frozenset(
    """
    error errors fail fails failed failing failure broken break breaks fix support add new throws throw result
    results trying try need needs allow report title description summary short
    """.split()  # noqa: SIM905
)
# A title of these alone is a form's prompt that was left as it stood, or someone trying the tracker out.
_PROMPT_WORDS = EMPTY_WORDS | frozenset(
    """
    title subject summary description report ticket new short descriptive clear one line sentence text name
    provide enter insert write type add put replace summarize summarise goes placeholder test testing ignore
    """.split()  # noqa: SIM905
)
_LETTERS = re.compile(r"\w+")

_PHONE = re.compile(r"\d(?:[^\w:/]{0,2}\d){9}")
_CALL_US = re.compile(r"\b(?:call|phone|number|support|customer|contact|whatsapp|airlines?)\b")
_ADVERT = re.compile(
    r"\b(?:toll.?free|help.?line"
    r"|(?:customer (?:care|service|support)|tech(?:nical)? support) (?:phone )?number"
    r"|viagra|cialis|escorts?|call girls?|payday loans?|(?:buy|order) cheap|buy .{1,40} online"
    r"|online casinos?|casino (?:bonus|online)|free (?:robux|v.?bucks|spins|followers|gift cards?)"
    r"|(?:crypto|bitcoin) recovery|recover (?:stolen|scammed)|leaked (?:viral )?video|mod apk|slot gacor"
    r"|watch .{1,60} (?:online free|free online)|full movie)\b"
)

# Korean and Thai join these to other words: is not, cannot, does not work, error.
_JOINED = re.compile(r"[않없못]\w*|\w니다\b|ไม่สามารถ|ไม่ทำงาน|ไม่ได้|ไม่|ข้อผิดพลาด|ปัญหา")
_LONGEST_STOP_WORD = 6  # longer stop words are too often English too, such as "multiple"

_LATEST = 10
_MARKED = re.compile(r"[\[\]【】]|\w[:)]$")
_FEWEST_IF_MARKED, _FEWEST = 3, 7  # of the latest titles
_SHORTEST_REST = 2


def is_spam(title: str) -> bool:
    """Whether a title is one of the commonest kinds of spam: a number to ring, or an advertisement."""
    title = normalize("NFKC", title).casefold()
    return bool(_ADVERT.search(title) or (_PHONE.search(title) and _CALL_US.search(title)))


def says_nothing(title: str) -> bool:
    return all(word[0] in _PROMPT_WORDS for word in _LETTERS.finditer(title.casefold()))


def without_grammar(title: str) -> str:
    """Remove the stop words of a title that is not in English, which would look rare among English titles.

    Its language is the one with most stop words in it. A title in ASCII needs two, since many an English
    term is a stop word somewhere.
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
            if not word.isascii() or (word.isalpha() and 1 < len(word) <= _LONGEST_STOP_WORD):
                languages[word].append(language)
    return dict(languages)


def without_template(titles: Sequence[str]) -> list[str]:
    """Remove the words with which most of the latest titles begin or end. The titles come oldest first.

    An old template's words are too common to count, but a new one's would look rare.
    """
    spaced = [" ".join(title.split()) for title in titles]
    return _without_ends(_without_ends(spaced, 1), -1)


def _without_ends(titles: list[str], step: int) -> list[str]:
    """Remove a template from the titles' starts if `step` is 1, and from their ends if it is -1."""
    firsts, kept = [title[::step].partition(" ")[0] for title in titles], titles.copy()
    for row, first in enumerate(firsts):
        start = row - _LATEST if row > _LATEST else 0
        count = firsts[start:row].count(first)
        if count >= _FEWEST or (count >= _FEWEST_IF_MARKED and _MARKED.search(first[::step])):
            alike = [titles[n].split()[::step] for n in range(start, row + 1) if firsts[n] == first]
            shared = next(
                (n for n, words in enumerate(zip(*alike, strict=False)) if len(set(words)) > 1), None
            )
            # Titles that are alike to their ends are one problem's.
            if shared and len(alike[-1]) - shared >= _SHORTEST_REST:
                kept[row] = " ".join(alike[-1][shared:][::step])
    return kept
