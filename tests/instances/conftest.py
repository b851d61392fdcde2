import pytest

from flowshop.instances.reading import ReadOptions
from flowshop.instances.sources import read_one


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Saves text or bytes in an empty folder, and reads that file."""
    monkeypatch.chdir(tmp_path)

    def reading(content, name="shop.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_one(name, ReadOptions(**options))

    return reading
