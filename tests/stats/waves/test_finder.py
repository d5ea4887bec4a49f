import random
from dataclasses import replace
from datetime import date

import pytest

from monitor import find_waves
from monitor.stats.waves import LOOK_BACK
from monitor.stats.waves.cleaning import without_grammar
from monitor.stats.waves.phrases import shared_words
from tests.support import week, weekly
from tests.titles import CRASH, TOPIC, WORDS, background, titled, wave

CALM = background()


def waves_in(*histories):
    fields = ("id", "created", "title", "reporter", "components")
    return find_waves({name: getattr(one, name) for name in fields} for bugs in histories for one in bugs)


def ids(bugs):
    return tuple(one.id for one in bugs)


def test_a_wave_is_found_with_its_third_report_and_keeps_the_later_ones():
    crashes = wave(week(40))
    (found,) = waves_in(crashes, CALM)
    assert (found.found, found.ids, found.all_ids) == (crashes[2].created, ids(crashes[:3]), ids(crashes))
    assert found.words == "Print preview crashes the app"


@pytest.mark.parametrize(
    ("titles", "is_one_problem"),
    [
        (CRASH[:5], True),
        (CRASH[3:], True),
        (["Export to PDF hangs", "PDF export never finishes", "Exporting a PDF hangs the app"] * 2, True),
        (TOPIC, False),
    ],
)
@pytest.mark.parametrize("components", [(), ("Desktop app core",)])
def test_one_problem_is_told_from_a_shared_topic_whatever_all_reports_have(
    titles, is_one_problem, components
):
    (found,) = waves_in([replace(one, components=components) for one in CALM + wave(week(40), titles)])
    assert found.is_one_problem == is_one_problem


def test_a_problems_list_takes_in_its_stragglers_for_four_weeks():
    crashes = wave(week(35))
    other = wave(week(37.2), ["Print dialog lists an offline printer twice"])
    straggler, too_late = wave(week(37), ["Print preview crashed"]), wave(week(41), ["Print preview crashed"])
    (found,) = waves_in(CALM, crashes, straggler, other, too_late)
    assert (set(found.listed_ids), found.all_ids) == (set(ids(crashes + straggler)), ids(crashes))


def test_a_problems_list_leaves_out_what_shares_only_everyday_words():
    usual = [
        replace(one, title=f"{one.title} desktop client" if n % 5 == 0 else one.title)
        for n, one in enumerate(CALM)
    ]
    crashes = wave(week(40), [f"Desktop client {title}" for title in CRASH[:5]])
    (found,) = waves_in(usual, crashes, wave(week(42), ["Desktop client"]))
    assert set(found.listed_ids) == set(ids(crashes))


def test_a_problems_list_leaves_out_what_shares_only_its_tag():
    tag = "[Quick launcher toolbar widget gallery] "
    crashes = wave(week(40), [tag + title for title in CRASH[:3]])
    others = wave(week(40.25), [f"{tag}Grey"], reporter="other")
    (found,) = waves_in(CALM, crashes, others)
    assert (found.all_ids, set(found.listed_ids)) == (ids(crashes + others), set(ids(crashes)))


@pytest.mark.parametrize("bugs", [[], CALM[:2], CALM, [replace(one, title=None) for one in CALM]])
def test_there_is_none_in_unrelated_reports(bugs):
    assert waves_in(bugs) == []


def test_two_problems_at_once_are_two_waves():
    logins = ["Proxy login loops", "Login loop behind a proxy", "proxy login is looping", "Proxy login loop"]
    crashes, loops = wave(week(40)), wave(week(40.05), logins)
    assert [one.all_ids for one in waves_in(CALM, crashes, loops)] == [ids(crashes), ids(loops)]


def test_a_wave_that_goes_on_for_weeks_is_one_and_a_later_outbreak_another():
    long, later = wave(week(25), CRASH * 2, hours=30), wave(week(40), CRASH, hours=5)
    first, second = waves_in(CALM, long, later)
    assert (first.all_ids, second.ids[:3]) == (ids(long), ids(later[:3]))


def test_reports_that_are_weeks_apart_are_none():
    assert waves_in(CALM, wave(week(30), CRASH, hours=200)) == []


def test_a_topic_at_its_usual_rate_is_none():
    assert waves_in(CALM, wave(week(0), CRASH * 30, hours=36)) == []


@pytest.mark.parametrize("people", [1, 2])
def test_one_or_two_people_filing_many_are_none(people):
    many = [replace(one, reporter=f"bot{n % people}") for n, one in enumerate(wave(week(40), CRASH * 3, 3))]
    assert waves_in(CALM, many) == []


def test_without_reporters_each_report_is_a_person():
    crashes = wave(week(40))
    (found,) = waves_in([replace(one, reporter="") for one in CALM + crashes])
    assert found.all_ids == ids(crashes)


@pytest.mark.parametrize("seconds", [0, 1, 30])
def test_an_import_is_none(seconds):
    assert waves_in(CALM, wave(week(40), CRASH * 10, hours=seconds / 3600)) == []


def test_dates_without_times_are_no_import():
    busy = titled(weekly([140] * 12)) + wave(week(10), CRASH, hours=7)
    (found,) = waves_in(
        [replace(one, created=one.created.replace(hour=0, minute=0, second=0)) for one in busy]
    )
    assert "preview" in found.words.lower()


@pytest.mark.parametrize(
    "title",
    [
        "Call +1-800-555-0100 QuickLedger support {}",
        "Airline customer service number {}",
        "𝐁𝐮𝐲 𝐜𝐡𝐞𝐚𝐩 watches today {}",
        "[Bug]: <describe the issue here>",
        "Enter a short, descriptive title",
        "(no subject)",
        "Test issue, please ignore",
        "[Crash report] {} {} {}",
        "{} {} in 4.2.1 {}",
    ],
)
def test_spam_a_templates_words_and_a_version_number_are_none(title):
    titles = [title.format(*WORDS[n * 100 :: 31]) for n in range(8)]
    assert waves_in(CALM, wave(week(40), titles, hours=5)) == []


@pytest.mark.parametrize(
    "titles",
    [
        ["打印预览崩溃", "打开打印预览时崩溃", "更新后打印预览崩溃", "打印预览导致崩溃"],
        ["Сбой предпросмотра печати", "Предпросмотр печати: сбой", "Сбой в предпросмотре печати"] * 2,
        ["Druckvorschau stürzt ab", "Die Druckvorschau stürzt sofort ab", "Druckvorschau stürzt ab!"] * 2,
        ["Yazıcı güncellemeden sonra donuyor", "Yazıcı donuyor ve hata veriyor", "yazıcı sürekli donuyor"]
        * 2,
        ["Không thể kết nối máy in", "Máy in không kết nối được", "Lỗi kết nối máy in"] * 2,
        ["프린터 연결이 안됩니다", "업데이트 후 프린터 연결 실패", "프린터 연결 끊김"] * 2,
    ],
)
def test_one_problem_in_another_language_is_a_wave(titles):
    assert len(waves_in(CALM, wave(week(40), titles))) == 1


@pytest.mark.parametrize(
    "titles",
    [
        ["无法打开设置", "无法使用快捷键", "安装时候出现错误", "字体无法正常显示", "搜索功能没有结果"],
        [f"Die {word} funktioniert nicht mehr" for word in ("Suche", "Maus", "Anmeldung", "Hilfe", "Uhr")],
        [f"Не работает {word} после" for word in ("поиск", "звук", "вход", "экспорт", "меню")],
        [f"Tidak bisa {word}" for word in ("masuk", "mencetak", "menyimpan", "mengunduh", "menghapus")],
        [f"Det går inte att {word}" for word in ("spara", "öppna", "logga", "söka", "exportera")],
        [f"Không thể {word}" for word in ("lưu tệp", "đăng nhập", "xuất bảng", "cài đặt", "xóa ảnh")],
        [f"{word} नहीं हो रहा है" for word in ("निर्यात", "लॉगिन", "डाउनलोड", "भुगतान", "खोज")],
        [f"{word} 않습니다" for word in ("저장되지", "열리지", "표시되지", "작동하지", "보이지")],
        [f"ไม่สามารถ{word}" for word in ("บันทึก", "พิมพ์", "ค้นหา", "ติดตั้ง", "ลบรูป")],
        ["🔥🔥🔥", "???", "", "\x00", "\ud83d"],
    ],
)
def test_sharing_a_language_is_none(titles):
    assert waves_in(CALM, wave(week(40), titles)) == []


@pytest.mark.parametrize(
    "title", ["Different layouts on multiple screens", "OS X support", "The bin tag is not in the man page"]
)
def test_an_english_title_keeps_words_that_are_grammar_elsewhere(title):
    assert without_grammar(title) == title


@pytest.mark.parametrize(
    "template",
    [
        "[Acme Cloud Suite]: {}",
        "Customer portal defect report - {}",
        "{} (via mobile widget)",
        "{} | Acme Desk",
    ],
)
def test_a_new_template_makes_no_wave_and_hides_none(template):
    crashes = wave(week(45))
    later = [replace(one, title=template.format(one.title)) for one in CALM[300:] + crashes]
    assert [one.all_ids for one in waves_in(CALM[:300], later)] == [ids(crashes)]


def test_titles_that_open_alike_in_a_row_are_still_one_wave():
    crashes = wave(week(40), [f"Export to PDF fails: {word}" for word in WORDS[:15]], hours=1)
    assert [one.all_ids for one in waves_in(CALM, crashes)] == [ids(crashes)]


def test_neither_later_reports_nor_their_order_change_a_wave():
    bugs = titled(weekly([30] * 20), words=WORDS[:150])
    for start, topic in enumerate(WORDS[-12:], 4):
        bugs += wave(week(start), [f"{topic} {topic[::-1]} {word}" for word in WORDS[start : start + 5]])
    every = waves_in(bugs)
    assert len(every) >= 10
    assert waves_in(random.Random(1).sample(bugs, len(bugs))) == every
    for number, one in list(enumerate(every))[::2]:
        assert waves_in([report for report in bugs if report.created <= one.found]) == every[: number + 1]


def test_reports_beyond_the_look_back_have_no_bearing():
    bugs = titled(weekly([100] * 70), words=WORDS[:300])
    for start, topic in enumerate(WORDS[-6:], 63):
        bugs += wave(week(start), [f"{topic} {topic[::-1]} {word}" for word in WORDS[start : start + 5]])
    whole, recent = (
        [one for one in waves_in(some) if one.found > week(63)] for some in (bugs, bugs[6100 - LOOK_BACK :])
    )
    assert len(whole) >= 6
    assert recent == whole


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"id": 7, "title": "x"}, "an id, a created and a title"),
        ("text", "an id, a created and a title"),
        ({"id": 7, "title": "x", "created": week(1).replace(tzinfo=None)}, "report 7: .* time zone"),
        ({"id": 7, "title": "x", "created": date(2025, 1, 1)}, "report 7: .* time zone"),
        ({"id": 7, "title": "x", "created": "2025-01-01"}, "report 7: .* time zone"),
    ],
)
def test_a_report_that_cannot_be_used_is_named(report, message):
    with pytest.raises(ValueError, match=message):
        find_waves([report])


@pytest.mark.parametrize(
    ("titles", "words"),
    [
        (["LLAP: llap daemon dies", "LlapTask leaks", "llap is slow"], "LLAP"),
        (["LlapTaskScheduler hangs", "LLAP dies", "llap is slow"], "Llap"),
        (
            ["[FancyZones] Fancy zones lost", "FancyZones lost again", "FancyZones are lost"],
            "FancyZones lost",
        ),
        (
            ["Upload stalls after resume", "Uploads stall on resume", "resume: upload stalled"],
            "Upload stalls after resume",
        ),
    ],
)
def test_shared_words_say_each_thing_once_and_nothing_that_only_one_title_has(titles, words):
    assert shared_words(titles, others=[]) == words


def test_a_word_that_every_title_has_is_not_among_a_waves():
    (found,) = waves_in([replace(one, title=f"Ticket {one.title}") for one in CALM + wave(week(40))])
    assert found.words == "Print preview crashes the app"
