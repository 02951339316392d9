"""The folder of cached bytes."""

import errno
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from optframe._support import cache
from optframe._support.cache import Cache

DAY = 24 * 3600


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?", lambda b: bytes(len(b))])
def test_a_damaged_entry_is_a_miss_until_it_is_written_again(tmp_path, damage):
    store = Cache(tmp_path)
    store.write("key", b"machine code")
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert store.read("key") is None
    store.write("key", b"machine code")
    assert store.read("key") == b"machine code"


def test_the_file_of_another_key_is_a_miss(tmp_path):
    Cache(tmp_path).write("one", b"code")
    (tmp_path / "one.nbc").rename(tmp_path / "two.nbc")
    assert Cache(tmp_path).read("two") is None


def test_a_full_disk_keeps_nothing_and_raises_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    Cache(tmp_path).write("key", b"code")
    assert list(tmp_path.iterdir()) == []


def test_writers_that_share_nothing_but_the_folder_never_mix_their_entries(tmp_path):
    def fill(writer):
        for i in range(10):
            for key in (f"{writer}-{i}", f"both-{i}"):
                Cache(tmp_path).write(key, key.encode() * 999)
                assert Cache(tmp_path).read(key) == key.encode() * 999

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill, "ab"))
    assert len(list(tmp_path.iterdir())) == 30


def leave_idle(file, days):
    file.touch()
    os.utime(file, (time.time() - days * DAY,) * 2)


def test_idle_entries_are_pruned_and_no_other_files(tmp_path):
    store = Cache(tmp_path)
    store.write("used", b"code")
    for name in ("used.nbc", "idle.nbc", "index.nbi", "module.pyc"):
        leave_idle(tmp_path / name, 31)
    assert store.read("used")
    store.write("new", b"code")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["module.pyc", "new.nbc", "used.nbc"]


def test_the_least_recently_used_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 3500)
    store = Cache(tmp_path)
    for key, days in (("a", 1), ("b", 3), ("c", 2), ("d", 0)):
        store.write(key, bytes(1000))
        leave_idle(tmp_path / f"{key}.nbc", days)
    assert [key for key in "abcd" if store.read(key)] == ["a", "c", "d"]
