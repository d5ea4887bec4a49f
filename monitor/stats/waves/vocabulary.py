"""Words that say nothing of what broke, and titles that report nothing at all."""

import re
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


def is_spam(title: str) -> bool:
    """Only the commonest kinds: a number to ring, or a stock advertisement."""
    title = normalize("NFKC", title).casefold()
    return bool(_ADVERT.search(title) or (_PHONE.search(title) and _CALL_US.search(title)))


def says_nothing(title: str) -> bool:
    return all(word[0] in _PROMPT_WORDS for word in _LETTERS.finditer(title.casefold()))
