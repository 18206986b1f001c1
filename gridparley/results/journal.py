"""A result folder that grows step by step, and can be taken up again after any interruption.

Each step appends to the tables, and then replaces checkpoint.json, which holds the tables'
lengths. Whatever lies beyond those lengths belongs to no finished step, and is cut off.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from grid.errors import GridparleyError, InputError
from gridparley.results import csvs
from gridparley.results import folder as folders
from gridparley.results.folder import CHECKPOINT, MANIFEST, REPORT, SUMMARY, to_json
from scenarios.catalogue import FORMAT

_ADVICE = "; what was finished is safe, and --resume goes on from there"


class Journal:
    """Use it while holding `folder.locked`. `progress` is the job's own plain data."""

    def __init__(self, folder: Path, files: list[str]) -> None:
        self.folder, self.files = folder, files
        self.tables: dict[str, dict[str, str]] = {}
        self.sizes: dict[str, int] = {}

    @classmethod
    def start(
        cls,
        folder: Path,
        files: Mapping[str, bytes],
        progress: Mapping[str, Any],
        overwrite: bool,
        tables: Iterable[str] = (),
    ) -> Journal:
        """An earlier result stays if a user's file is in the way of one of `tables`."""
        folders.check_free(folder, overwrite)
        journal = cls(folder, list(files))
        with folders.writing(folder):
            folders.clear(folder, [*files, *(f"{name}.csv" for name in tables)])
            journal._checkpoint(progress, None)  # first, so that the folder is known as ours
            folders.write_files(folder, files)
        return journal

    @classmethod
    def resume(cls, folder: Path, checkpoint: Mapping[str, Any], files: Mapping[str, bytes]) -> Journal:
        journal = cls(folder, list(files))
        journal.tables, journal.sizes = checkpoint["tables"], checkpoint["sizes"]
        with folders.writing(folder, _ADVICE):
            for name, size in journal.sizes.items():
                path = folder / f"{name}.csv"
                if not path.is_file() or path.stat().st_size < size or not _ends_a_row(path, size):
                    raise InputError(f"{path}: this has been changed, so the run cannot go on")
            for name in (SUMMARY, MANIFEST, REPORT):
                (folder / name).unlink(missing_ok=True)
            journal._cut_back()
            for name, content in files.items():
                (folder / name).parent.mkdir(exist_ok=True)
                folders.replace_file(folder / name, content)
        return journal

    def append(
        self, tables: Mapping[str, pa.Table], progress: Mapping[str, Any], summary: Mapping[str, Any]
    ) -> None:
        """`summary` is what `read_result` gives if the job goes no further."""
        before = dict(self.sizes)
        with folders.writing(self.folder, _ADVICE):
            try:
                if new := [name for name in tables if name not in self.tables]:
                    self._claim(new)
                for name, table in tables.items():
                    self.tables.setdefault(name, csvs.column_types(table))
                    with (self.folder / f"{name}.csv").open("ab" if name in before else "wb") as file:
                        file.write(csvs.encode(table, header=name not in before))
                        file.flush()
                        os.fsync(file.fileno())
                        self.sizes[name] = file.tell()
                self._checkpoint(progress, summary)
            except OSError:
                self.sizes = dict.fromkeys(self.sizes | dict.fromkeys(tables, 0), 0) | before
                with suppress(OSError):
                    self._cut_back()
                raise

    def finish(self, summary: Mapping[str, Any]) -> None:
        with folders.writing(self.folder, _ADVICE):
            folders.replace_file(self.folder / MANIFEST, folders.manifest(self.tables, self.files))
            folders.replace_file(self.folder / SUMMARY, to_json(summary, 2).encode() + b"\n")

    def _claim(self, names: list[str]) -> None:
        """List new tables before writing them, so that a kill leaves no file that looks foreign."""
        checkpoint = folders.read_json(self.folder / CHECKPOINT)
        paths = [f"{name}.csv" for name in names]
        for path in paths:
            if path not in checkpoint["files"] and (self.folder / path).exists():
                raise InputError(f"{self.folder / path}: this file is no part of a result; move it away")
        checkpoint["files"] = [*checkpoint["files"], *paths]
        folders.replace_file(self.folder / CHECKPOINT, to_json(checkpoint).encode())

    def _cut_back(self) -> None:
        for name, size in self.sizes.items():
            with suppress(FileNotFoundError):
                os.truncate(self.folder / f"{name}.csv", size)

    def _checkpoint(self, progress: Mapping[str, Any], summary: Mapping[str, Any] | None) -> None:
        content = {"format": FORMAT, "files": self.files, "tables": self.tables, "sizes": self.sizes}
        try:
            text = to_json(content | {"summary": summary, "progress": progress})
        except ValueError as error:
            raise GridparleyError(f"a plug-in's memory must be plain data: {error}") from None
        folders.replace_file(self.folder / CHECKPOINT, text.encode())


def _ends_a_row(path: Path, size: int) -> bool:
    with path.open("rb") as file:
        file.seek(size - 1)
        return file.read(1) == b"\n"
