"""What the pages call the models of a stage."""


class _Titles(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return name.replace("-", " ").capitalize()


MODEL_TITLES = _Titles({"delayed-s": "S-shaped", "goel-okumoto": "Exponential"})
