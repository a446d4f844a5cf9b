import pytest

from roadnet import read_counts


@pytest.fixture
def read(tmp_path):
    """Read lines of text as `counts.csv`, or several files given by name."""

    def read(*lines, files=None, encoding="utf-8", **options):
        files = files or {"counts.csv": lines}
        for name, content in files.items():
            (tmp_path / name).write_text("\n".join(content) + "\n", encoding=encoding)
        return read_counts([tmp_path / name for name in files], **options)

    return read
