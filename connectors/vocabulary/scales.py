"""Puts every tracker's words for severity, type and resolution on one scale.

The words are English, French, German, Spanish, Portuguese, Japanese and Chinese, in that order.
"""

import re
import unicodedata
from functools import cache, lru_cache

SEVERITIES = ("trivial", "minor", "normal", "major", "critical", "blocker")
TYPES = ("defect", "enhancement", "task")
RESOLUTIONS = ("fixed", "duplicate", "invalid", "wontfix", "worksforme", "incomplete")

_WORDS = {
    "severity": {
        "blocker": """blocker|blocking|showstopper|highest|immediate|fatal|catastrophic|p0|s0
            |bloquant|bloquante|bloqueur|la plus élevée|la plus haute|le plus élevé
            |blockierend|höchste|am höchsten
            |bloqueante|bloqueador|bloqueadora|la más alta|más alta|máxima
            |impeditivo|impeditiva|mais alta|a mais alta|altíssima
            |ブロッカー|最高|阻塞|阻断|致命""",
        "critical": """critical|crit|urgent|very high|s1|p1|critique|très haute|très élevée
            |kritisch|dringend|sehr hoch|crítica|crítico|urgente|muy alta|muito alta
            |クリティカル|致命的|緊急|紧急|严重|嚴重""",
        # Apache's Bugzilla ranks its severity "regression" between critical and major.
        "major": """major|high|important|serious|severe|regression|s2|p2
            |majeur|majeure|haute|haut|élevée|élevé
            |hoch|schwer|schwerwiegend|wichtig|mayor|alta|alto|grave|importante|maior
            |メジャー|重大|重度|高|重要|主要""",
        "normal": """normal|medium|moderate|average|s3|p3|moyenne|moyen|normale|mittel
            |media|medio|mediana|moderada|中|通常|普通|一般|中等""",
        "minor": """minor|low|s4|p4|mineur|mineure|basse|bas|faible|niedrig|gering|geringfügig
            |menor|baja|bajo|leve|baixa|baixo|マイナー|軽度|低|次要""",
        "trivial": """trivial|lowest|very low|cosmetic|s5|p5|triviale|la plus basse|la plus faible|très basse
            |unwesentlich|niedrigste|am niedrigsten|sehr niedrig|la más baja|más baja|muy baja|mínima
            |mais baixa|a mais baixa|muito baixa|baixíssima|トリビアル|軽微|最低|轻微|微小|无关紧要""",
    },
    "type": {
        "defect": """defect|defects|bug|bugs|bug report|sub-bug|regression|crash|fault|failure
            |bogue|anomalie|défaut|fehler|defekt|programmfehler|error|defecto|fallo|falla|erro|defeito|falha
            |バグ|不具合|障害|缺陷|故障|错误|錯誤""",
        "enhancement": """enhancement|improvement|feature|new feature|feature request|story|user story|epic
            |wish|requirement|suggestion|proposal|rfe|change request
            |amélioration|fonctionnalité|nouvelle fonctionnalité|récit|épopée|évolution
            |verbesserung|neue funktion|funktion|neues feature|anforderung
            |mejora|nueva función|nueva funcionalidad|función|historia|historia de usuario|épica
            |melhoria|nova função|novo recurso|nova funcionalidade|épico
            |改善|改良|新機能|ストーリー|エピック|要望|改进|改進|新功能|故事|长篇故事|史诗|需求""",
        "task": """task|sub-task|technical task|test|test case|documentation|question|comment|chore|spike
            |support|dependency upgrade|umbrella|tâche|sous-tâche|aufgabe|unteraufgabe|frage
            |tarea|subtarea|pregunta|tarefa|subtarefa|タスク|サブタスク|任务|子任务|任務|子任務""",
    },
    "resolution": {
        "fixed": """fixed|done|completed|resolved|implemented|delivered|errata|currentrelease
            |nextrelease|rawhide
            |corrigé|résolu|terminé|fini|fait|behoben|erledigt|fertig|gelöst
            |corregido|corregida|arreglado|solucionado|solucionada|resuelto|resuelta|listo|hecho|finalizada
            |corrigido|resolvido|concluído|itens concluídos|feito|pronto
            |修正済み|解決済み|対応済み|完了|已修复|已修復|已解决|完成|已完成""",
        "duplicate": """duplicate|duplicated|dup|dupe|doublon|dupliqué|en double|duplikat|doppelt
            |duplicado|duplicada|duplicar|重複|重複している|重复|重复问题|重复提交""",
        "invalid": """invalid|not a bug|not a problem|not a defect|not an issue|by design|as designed
            |works as designed|working as designed|works as intended|working as intended|user error|spam
            |notgnome|not_eclipse|invalide|non valide|pas un bug|pas un bogue|ungültig|kein fehler
            |inválido|inválida|no válido|no válida|no es un error|não é um bug|não é um erro
            |無効|バグではない|仕様通り|仕様どおり|无效|不是缺陷|不是问题|设计如此""",
        "wontfix": """wontfix|won't do|will not fix|not_planned|cantfix|later|remind|deferred|obsolete|eol
            |abandoned|declined|rejected|ne sera pas corrigé|ne sera pas fait|ne sera pas traité|refusé
            |wird nicht behoben|wird nicht gemacht|wird nicht erledigt|abgelehnt
            |no se corregirá|no se arreglará|no se solucionará|no se hará|rechazado|rechazada
            |não será corrigido|não será resolvido|não será feito|não vai ser feito|rejeitado
            |修正しない|対応しない|不修复|不予修复|不解决|不予解决|不做|被否决""",
        "worksforme": """worksforme|cannot reproduce|can't reproduce|not reproducible|unreproducible
            |unable to reproduce|impossible à reproduire|impossible de reproduire|non reproductible
            |nicht reproduzierbar|kann nicht reproduziert werden|no se puede reproducir|no reproducible
            |não é possível reproduzir|não pode ser reproduzido|não reproduzível
            |再現不可|再現しない|再現できない|再現できません|无法重现|无法复现|不能重现|無法重現""",
        "incomplete": """incomplete|insufficient_data|inactive|expired|auto closed|timed out
            |incomplet|incomplète|unvollständig|incompleto|incompleta|不完全|不完整""",
    },
}

_ACCENTS_AND_PUNCTUATION = re.compile(r"[^\w\u3099\u309a]|_")  # kana keep their voicing marks
_FIELD_NAME = re.compile(
    r"^(?:severity|sev|priority|prio|pri|type|kind|resolution)(?=[\W_\d])", re.IGNORECASE
)
_PART_BREAK = re.compile(r"[;,:/()\[\]]|\s[-–—]\s")
_LEADING_RANK = re.compile(r"^\W*[sp]?\d+[\W_]+", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:(s)(?:ev|everity)?|(p)(?:ri|rio|riority)?)[sp]?(\d)")
_LONGEST_WORD = 200


def fold(text: str) -> str:
    """Text without its case, accents, spacing and punctuation, for comparing words."""
    return _ACCENTS_AND_PUNCTUATION.sub("", unicodedata.normalize("NFKD", text).casefold())


@cache
def _meanings(scale: str) -> dict[str, str]:
    return {fold(word): name for name, words in _WORDS[scale].items() for word in words.split("|")}


@lru_cache(maxsize=4096)
def _lookup(scale: str, word: str) -> str | None:
    if len(word) > _LONGEST_WORD:
        return None
    meanings = _meanings(scale)
    parts = [word, *_PART_BREAK.split(word)]
    # A name comes before a number: sites disagree on whether P1 or P0 is the top, not on "P1 - Blocker".
    names = [fold(_LEADING_RANK.sub("", _FIELD_NAME.sub("", part.strip()))) for part in parts]
    ranks = [(rank[1] or rank[2]) + rank[3] for part in parts if (rank := _NUMBERED.fullmatch(fold(part)))]
    names = [name for name in names if not _NUMBERED.fullmatch(name)]
    found = [meanings[name] for name in names + ranks if name in meanings]
    return "defect" if "defect" in found else next(iter(found), None)


def severity_of(word: str) -> str | None:
    """One of SEVERITIES, or None for a word that is not known."""
    return _lookup("severity", word)


def type_of(word: str) -> str | None:
    """One of TYPES, or None for a word that is not known. "Bug;Feature" is a defect."""
    return _lookup("type", word)


def resolution_of(word: str) -> str | None:
    """One of RESOLUTIONS, or None for a word that is not known or means none ("Unresolved", "---")."""
    return _lookup("resolution", word)
