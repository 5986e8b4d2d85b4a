import pytest


@pytest.fixture
def table_file(tmp_path):
    """Writes text or bytes to t.csv, and returns its path."""

    def write(content):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
