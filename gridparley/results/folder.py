"""A result folder: claiming one, and writing into it so that nothing is ever half there."""

from __future__ import annotations

import errno
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout

from grid.errors import GridparleyError, InputError
from gridparley.results import csvs
from scenarios.catalogue import FORMAT, check_format

SUMMARY, MANIFEST, CHECKPOINT, REPORT = ("summary.json", "manifest.json", "checkpoint.json", "report.html")
_LOCK, _DRAFT = ".gridparley-lock", ".gridparley-draft"


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: arrays become lists, and what is not a finite number becomes null."""
    from pydantic_core import to_json as encode

    def plain(other: Any) -> Any:
        if not hasattr(other, "tolist"):
            raise TypeError(f"{type(other).__name__} is not plain data")
        return other.tolist()

    return encode(value, indent=indent, inf_nan_mode="null", fallback=plain).decode()


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error})") from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(f"{path}: this was not written by gridparley")
    check_format(content["format"], str(path))
    return content


@contextmanager
def writing(folder: Path, advice: str = "") -> Iterator[None]:
    """Turns the system's errors into ones that say what happened."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "the disk is full" if full else error.strerror or str(error)
        kind = GridparleyError if full or error.errno in (errno.EFBIG, errno.EIO) else InputError
        raise kind(f"{folder}: cannot write here: {cause}{advice}") from None


def replace_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{_DRAFT}-{path.name}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder if need be. The system frees the lock if the process dies."""
    lock = FileLock(folder / _LOCK, timeout=0)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{folder}: another process is writing to this folder") from None
    try:
        yield
    finally:
        lock.release()


def own_files(folder: Path) -> list[str] | None:
    """The files of the result that a folder holds. None if it holds none."""
    for name in (MANIFEST, CHECKPOINT):
        if (folder / name).is_file():
            with suppress(InputError, KeyError, TypeError):
                listing = read_json(folder / name)
                names = [*listing["files"], *(f"{table}.csv" for table in listing["tables"])]
                inside = [n for n in names if (folder / n).resolve().is_relative_to(folder.resolve())]
                return [SUMMARY, REPORT, *inside, CHECKPOINT, MANIFEST]
    return None


def check_free(folder: Path, overwrite: bool = False, resume: bool = False) -> None:
    """A result goes into a new or empty folder, or if asked, in place of another result."""
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file, and a result needs a folder")
        entries = folder.iterdir() if folder.exists() else ()
        if all(entry.name.startswith((_LOCK, _DRAFT)) for entry in entries):
            return
    if own_files(folder) is None:
        raise InputError(f"{folder}: this folder is not empty; choose a new one")
    if not overwrite:
        unfinished = (folder / CHECKPOINT).exists() and not (folder / SUMMARY).exists()
        what = "a result without a checkpoint, so it cannot go on" if resume else "a result"
        go_on = "use --resume to go on with it, " if unfinished else ""
        raise InputError(
            f"{folder}: this folder holds {what}; {go_on}use --overwrite to replace it, or "
            "choose a new folder"
        )


def clear(folder: Path, coming: list[str]) -> None:
    """Remove an earlier result, and nothing that a user has put beside it."""
    own = own_files(folder) or []
    if taken := [name for name in coming if name not in own and (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]}: this file is no part of a result; move it away")
    for name in own:
        (folder / name).unlink(missing_ok=True)


def write_folder(
    folder: Path,
    summary: Mapping[str, Any],
    tables: Mapping[str, pa.Table],
    files: Mapping[str, bytes],
    overwrite: bool = False,
) -> None:
    """All at once: a new folder appears whole, and in an old one summary.json comes last."""
    check_free(folder, overwrite)
    types = {name: csvs.column_types(table) for name, table in tables.items()}
    contents = {**files, **{f"{name}.csv": csvs.encode(table) for name, table in tables.items()}}
    contents[MANIFEST] = manifest(types, list(files))
    contents[SUMMARY] = to_json(summary, 2).encode() + b"\n"
    with writing(folder):
        home = folder if folder.exists() else folder.parent
        home.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=home))
        try:
            write_files(scratch / "result", contents)
            if home is not folder:
                (scratch / "result").rename(folder)
                return
            with locked(folder):
                check_free(folder, overwrite)
                clear(folder, list(contents))
                for name in contents:
                    (folder / name).parent.mkdir(exist_ok=True)
                    (scratch / "result" / name).replace(folder / name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def manifest(tables: Mapping[str, Mapping[str, str]], files: list[str]) -> bytes:
    return to_json({"format": FORMAT, "tables": tables, "files": files}, 2).encode() + b"\n"
