"""One history, written in every way that people save files, reads back the same."""

import csv
import io
import json
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import openpyxl
import pytest

from connectors.vocabulary import resolution_of, severity_of, type_of
from tests.connectors.exports.reading import read, save

# Headers; then bug, task, blocker, minor, open, closed, fixed, duplicate; then months, AM and PM, code page.
LANGUAGES = [
    (
        "Summary,Issue key,Issue Type,Priority,Status,Resolution,Created,Component/s",
        "Bug,Task,Highest,Low,Open,Closed,Fixed,Duplicate",
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "AM,PM,cp1252",
    ),
    (
        "Résumé,Clé de ticket,Type de ticket,Priorité,État,Résolution,Création,Composants",
        "Bogue,Tâche,Bloquant,Mineur,À faire,Terminé(e),Corrigé,Doublon",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "AM,PM,cp1252",
    ),
    (
        "Zusammenfassung,Vorgangsschlüssel,Vorgangstyp,Priorität,Status,Lösung,Erstellt,Komponente(n)",
        "Fehler,Aufgabe,Höchste,Niedrig,Offen,Geschlossen,Behoben,Duplikat",
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "vorm.,nachm.,cp1252",
    ),
    (
        "Resumen,Clave de incidencia,Tipo de Incidencia,Prioridad,Estado,Resolución,Creada,Componentes",
        "Error,Tarea,Bloqueante,Baja,Por hacer,Finalizada,Listo,Duplicado",
        "ene feb mar abr may jun jul ago sept oct nov dic",
        "a. m.,p. m.,cp1252",
    ),
    (
        "Resumo,Chave da item,Tipo de item,Prioridade,Status,Resolução,Criado,Componentes",
        "Erro,Tarefa,Mais alta,Baixa,Tarefas pendentes,Concluído,Itens concluídos,Duplicado",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "AM,PM,cp1252",
    ),
    (
        "要約,課題キー,課題タイプ,優先度,ステータス,解決状況,作成日,コンポーネント",
        "バグ,タスク,最高,低,オープン,完了,修正済み,重複",
        "1月 2月 3月 4月 5月 6月 7月 8月 9月 10月 11月 12月",
        "午前,午後,cp932",
    ),
    (
        "概要,问题关键字,问题类型,优先级,状态,解决结果,创建日期,模块",
        "故障,任务,最高,低,待办,已关闭,已修复,重复",
        "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
        "上午,下午,gbk",
    ),
]
SPELLINGS = [
    "{t:%d}/{month}/{t:%y} {hour}:{t:%M} {half}",
    "{t:%d}/{month}/{t:%y} {t:%H:%M}",
    "{t.day} {month} {t:%Y %H:%M:%S}",
    "{t:%Y-%m-%dT%H:%M:%SZ}",
    "{t:%Y-%m-%d} {t.hour}:{t:%M}",
    "{t:%Y/%m/%d %H:%M}",
    "{t:%d.%m.%Y %H:%M}",
    "{t:%d/%m/%y %H:%M}",
    "{t.month}/{t.day}/{t.year} {hour}:{t:%M:%S} {half}",
    "{t:%a, %d %b %Y %H:%M:%S} +0000",
    "{t:%B %d, %Y} at {t:%I:%M %p}",
    "{serial:.6f}",
    "{unix}",
]


@dataclass(frozen=True, order=True)
class Issue:
    created: datetime
    key: str
    type: str
    severity: str
    resolution: str | None
    is_open: bool
    components: frozenset


def history(rng):
    start = datetime(rng.randrange(2003, 2024), 1, 1, tzinfo=UTC)
    issues = []
    for number in range(1, 41):
        resolution = rng.choice([None, "fixed", "duplicate"])
        issues.append(
            Issue(
                start + timedelta(minutes=rng.randrange(900_000)),
                f"AB-{number}",
                rng.choice(["defect", "task"]),
                rng.choice(["blocker", "minor"]),
                resolution,
                resolution is None,
                frozenset(rng.sample(["ui", "net, core"], rng.randrange(3))),
            )
        )
    return sorted(issues)


def read_back(paths):
    return sorted(
        Issue(
            bug.created,
            bug.key,
            type_of(bug.type),
            severity_of(bug.severity),
            resolution_of(bug.resolution),
            bug.is_open,
            frozenset(bug.components),
        )
        for bug in read(paths).bugs
    )


def saved(rng, path, header, rows, code_page="cp1252"):
    """The table with its columns shuffled, and a random choice of everything else."""
    header = [rng.choice([str, str.upper, str.lower, " {} ".format])(name) for name in header]
    order = rng.sample(range(len(header)), len(header))
    pad = rng.choice(["{}", " {} "])
    table = [[header[i] for i in order]] + [[pad.format(row[i]) for i in order] for row in rows]
    for _ in range(rng.randrange(3)):
        table.insert(rng.randrange(1, len(table) + 1), rng.choice([[], [""] * len(header), ["  "]]))
    table = rng.choice([[], [["Report for Q3"], []], [["Created", "2024-01-05"], ["By", "QA"]]]) + table
    if rng.random() < 0.1:
        workbook = openpyxl.Workbook()
        for row in table:
            workbook.active.append(row)
        workbook.save(path)
        return path
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(table)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", code_page])
    return save(path.parent, text.getvalue(), path.name, encoding)


@pytest.mark.parametrize("seed", range(140))
def test_overlapping_jira_exports_read_back_however_they_were_saved(tmp_path, seed):
    rng = random.Random(seed)
    issues = history(rng)
    header, words, months, marks = LANGUAGES[seed % len(LANGUAGES)]
    meanings = ["defect", "task", "blocker", "minor", True, False, "fixed", "duplicate", None]
    word = dict(zip(meanings, [*words.split(","), ""], strict=True))
    morning, afternoon, code_page = marks.split(",")
    spelling = SPELLINGS[seed % len(SPELLINGS)]
    rows = []
    for issue in rng.sample(issues, len(issues)):
        t = issue.created
        created = spelling.format(
            t=t,
            month=months.split()[t.month - 1],
            hour=t.hour % 12 or 12,
            half=morning if t.hour < 12 else afternoon,
            serial=(t - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(1),
            unix=int(t.timestamp()),
        )
        title = rng.choice(["Crash", 'Says "no"; stops, then\r\nhangs', "Total", "a\tb|c"])
        state = [word[key] for key in (issue.type, issue.severity, issue.is_open, issue.resolution)]
        rows.append([title, issue.key, *state, created, *[*sorted(issue.components), "", ""][:2]])
    names = [*header.split(","), header.split(",")[-1]]
    pages = [rows[:30], rows[15:]]
    paths = [saved(rng, tmp_path / f"{i}.csv", names, page, code_page) for i, page in enumerate(pages)]
    assert read_back(paths) == issues


@pytest.mark.parametrize("seed", range(10))
def test_bugzilla_and_gh_give_the_same_history(tmp_path, seed):
    rng = random.Random(seed)
    issues = history(rng)
    header = rng.choice(["Bug ID,Opened,Changed,Status", "bug_id,opendate,changeddate,bug_status"])
    rows = [
        [i.key[3:], f"{i.created:%Y-%m-%d %H:%M:%S}", "2026-01-01", "NEW" if i.is_open else "VERIFIED"]
        for i in issues
    ]
    items = [
        {"number": int(i.key[3:]), "createdAt": i.created.isoformat(), "closed": not i.is_open}
        for i in issues
    ]
    text = json.dumps(items, indent=rng.choice([None, 2]))
    for path in (
        saved(rng, tmp_path / "bugs.csv", header.split(","), rows),
        save(tmp_path, text, "gh.json", rng.choice(["utf-8", "utf-16", "utf-8-sig"])),
    ):
        found = [(bug.created, f"AB-{bug.id}", bug.is_open) for bug in read(path).bugs]
        assert found == [(issue.created, issue.key, issue.is_open) for issue in issues]


def spelled(rng, rows):
    marks = rng.choice([{",": ""}, {",": "", ".": ","}, {}, {",": ".", ".": ","}, {",": "\xa0", ".": ","}])
    return [[f"{number:,}".translate(str.maketrans(marks)) for number in row] for row in rows]


@pytest.mark.parametrize("seed", range(60))
def test_failure_times_and_intervals_read_back_however_they_were_saved(tmp_path, seed):
    rng = random.Random(seed)
    intervals = [12.5] + [rng.choice([0, rng.randrange(8000) / 4]) for _ in range(30)]
    columns = {"FN": range(1, 32), "IF": intervals, "FT": list(accumulate(intervals))}
    header = rng.choice([["FN", "IF", "FT"], ["FN", "IF"], ["FN", "FT"], ["IF", "FT"], ["FT", "FN"]])
    rows = spelled(rng, zip(*map(columns.get, header), strict=True))
    rng.shuffle(rows)
    assert read(saved(rng, tmp_path / "times.csv", header, rows)).intervals == tuple(intervals)


@pytest.mark.parametrize("seed", range(60))
def test_counts_and_cumulative_counts_read_back_however_they_were_saved(tmp_path, seed):
    rng = random.Random(seed)
    counts = [rng.randrange(300) for _ in range(20)] + [0, 0]
    lengths = [0.5] + [rng.randrange(1, 900) / 2 for _ in counts[1:]]
    columns = {"period": range(1, 23), "length": lengths, "T": list(accumulate(lengths))}
    columns |= {"FC": counts, "CFC": list(accumulate(counts))}
    header = rng.choice([["T"], ["period", "length"]]) + rng.choice([["FC"], ["CFC"], ["CFC", "FC"]])
    rows = spelled(rng, zip(*map(columns.get, header), strict=True))
    rng.shuffle(rows)
    data = read(saved(rng, tmp_path / "counts.csv", header, rows))
    assert (data.counts, data.lengths) == (tuple(counts), tuple(lengths))
