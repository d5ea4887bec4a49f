import json

import pytest

from monitor import StudyOptions, compare_models

COUNTS = [40, 33, 27, 22, 18, 15, 12, 10, 8, 7, 5, 4]
TWO = ("goel-okumoto", "schneidewind")


@pytest.fixture
def analyze(relmon, tmp_path):
    (tmp_path / "srtat.txt").write_text("".join(f"{count}.0 1.0\n" for count in COUNTS))
    return lambda flags: relmon("analyze", "srtat.txt", "--json", *flags.split())


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--weights nhpp=3,power=1", {"weights": {"goel-okumoto": 3, "power": 1}}),
        ("--no-combinations --equation a*t^b", {"combinations": False, "equation": "a*t^b"}),
        ("--schneidewind-start 3 --schneidewind-pool", {"schneidewind_start": 3, "schneidewind_pool": True}),
        ("--time-scale 7 --regroup 2 --smooth-data 3", {"time_scale": 7, "regroup": 2, "smooth_data": 3}),
        (
            "--unreported-final 0.4 --unreported-over 90 --final-faults 230",
            {"unreported_final": 0.4, "unreported_over": 90, "final_faults": 230},
        ),
    ],
)
def test_each_flag_reaches_the_study(analyze, flags, options):
    (series,) = json.loads(analyze(f"--models musa-basic,schneidewind {flags}").stdout)["series"]
    study = compare_models(COUNTS, options=StudyOptions(TWO, **options))
    assert series["comparison"]["options"].items() >= options.items()
    assert {m["name"]: m["outlook"]["intensity"] for m in series["comparison"]["models"]} == pytest.approx(
        {result.name: result.outlook.intensity for result in study.results}
    )


def test_each_bad_value_is_blamed_on_its_own_flag(analyze):
    result = analyze("--regroup 0 --equation a*x --weights nhpp=1 --time-scale nan")
    assert result.exit_code == 2
    blamed = {line.split(":")[0].strip() for line in result.stderr.splitlines()[1:]}
    assert blamed == {"--regroup", "--equation", "--weights", "--time-scale"}
