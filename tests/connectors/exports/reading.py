"""Shared by the tests of the file readers."""

from connectors.exports import FileSettings, read_files


def read(path, **options):
    return read_files(FileSettings(path=path, **options))


def save(folder, content, name="data.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path
