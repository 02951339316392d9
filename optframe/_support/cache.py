"""A folder of bytes that can be made again. Whatever goes wrong with it, the worst outcome is a miss.

There is no index. Each entry is one file, named by its key and replaced in one move, so processes need no lock.
"""

import os
import time
import zlib
from contextlib import suppress
from pathlib import Path

from optframe._support.files import replacing

_SUFFIX = ".nbc"  # As numba's own, so that whatever clears those clears these.
_PRUNED = (_SUFFIX, ".nbi", ".tmp")  # Also the indexes of numba's own cache, and drafts that a killed process left.
_IDLE_SECONDS = 30 * 24 * 3600  # What a month has not used is most likely code that has since been edited.
_MOST_BYTES = 2**28  # Room for some hundreds of engines.
_SEAL_BYTES = 4  # a CRC-32


class Cache:
    """The entries in a folder that holds no one else's cache. A key must be fit for a file name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, key: str) -> bytes | None:
        """What was written under this key, if it is there and whole."""
        file = self.folder / (key + _SUFFIX)
        try:
            stored = file.read_bytes()
        except OSError:
            return None
        seal, data = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if seal != _seal(key, data):
            return None
        with suppress(OSError):
            os.utime(file)  # Pruning goes by the last use.
        return data

    def write(self, key: str, data: bytes) -> None:
        """Keep `data` if the disk allows."""
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            self._prune(_MOST_BYTES - len(data))
            with replacing(self.folder / (key + _SUFFIX)) as file:
                file.write(_seal(key, data) + data)

    def _prune(self, room: int) -> None:
        """Delete the idle entries, and those least recently used that do not fit in `room` bytes."""
        entries = []
        for file in self.folder.iterdir():
            if file.suffix in _PRUNED:
                with suppress(OSError):  # Another process may be pruning too.
                    status = file.stat()
                    entries.append((time.time() - status.st_mtime, status.st_size, file))
        for idle, size, file in sorted(entries):
            room -= size
            if idle > _IDLE_SECONDS or room < 0:
                with suppress(OSError):
                    file.unlink()


def _seal(key: str, data: bytes) -> bytes:
    """A checksum that fails for damaged data, and for the data of another key."""
    return zlib.crc32(data, zlib.crc32(key.encode())).to_bytes(_SEAL_BYTES)
