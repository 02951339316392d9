"""The file: a zip of one JSON header and NumPy arrays, each with its checksum."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.lib.format import read_array, write_array
from numpy.typing import NDArray

from optframe._support.files import replacing

FORMAT = "optframe-checkpoint"
VERSION = 4

File = str | os.PathLike[str]

_HEADER = "checkpoint.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class CheckpointError(ValueError):
    """A checkpoint that is damaged, or does not fit what it is resumed with."""


class CheckpointWarning(UserWarning):
    """A part could not take up its saved state, and starts afresh."""


def write(path: File, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    """Replace the file at `path` in one move, so that a crash leaves either the old one or the new."""
    text = json.dumps({"format": FORMAT, "version": VERSION, **header}, indent=1, allow_nan=False)
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: there is no folder {target.parent}")
    with replacing(target) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                write_array(member, array, allow_pickle=False)


def read(path: File) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The header and the arrays of a file that is whole, and of a version that we know."""
    with Path(path).open("rb") as file:
        if file.read(2) != b"PK":
            raise CheckpointError(f"{path} is not an optframe checkpoint, which Run.save writes")
        try:
            with zipfile.ZipFile(file) as archive:
                if (broken := archive.testzip()) is not None:
                    raise zipfile.BadZipFile(f"the checksum of {broken!r} is wrong")
                header = _header(archive, path)
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                return header, {name[:-4]: read_array(archive.open(name), allow_pickle=False) for name in names}
        except CheckpointError:
            raise
        except _DAMAGE as error:
            raise damaged(path, error) from error


def damaged(path: File, error: Exception) -> CheckpointError:
    cause = f"it lacks {error}" if isinstance(error, KeyError) else error
    return CheckpointError(f"{path} is damaged or cut short ({cause}); resume from an earlier checkpoint")


def _header(archive: zipfile.ZipFile, path: File) -> dict[str, Any]:
    header = json.loads(archive.read(_HEADER)) if _HEADER in archive.namelist() else None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise CheckpointError(f"{path} is a zip file, but not an optframe checkpoint, which Run.save writes")
    if header.get("version") not in range(1, VERSION + 1):
        raise CheckpointError(
            f"{path} has format version {header.get('version')!r:.20}, and this optframe reads up to {VERSION}; "
            "upgrade optframe"
        )
    return header
