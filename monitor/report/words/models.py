"""What the pages call the models of a stage, and why those."""

from monitor.findings.assessment import Assessment


class _Titles(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return name.replace("-", " ").capitalize()


MODEL_TITLES = _Titles({"delayed-s": "S-shaped", "goel-okumoto": "Exponential"})


def models_note(assessment: Assessment) -> str:
    note = assessment.prediction.note
    if assessment.series.is_failure_data:
        return note
    return note.replace("Failures", "Bugs").replace("failures", "bugs")
