"""A study's folder: a journal of finished runs while it goes on, and then its tables."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from grid.errors import InputError
from gridparley.results import csvs
from gridparley.results import folder as folders
from gridparley.results.journal import Journal
from gridparley.study import summary, tables
from gridparley.study.inputs import Inputs
from gridparley.study.worker import Outcome

JOURNAL = "journal"


def check_folder(folder: Path, inputs: Inputs, resume: bool, overwrite: bool) -> dict[str, Any] | None:
    """The checkpoint to go on from. A study that had not got as far as its first one starts."""
    if not resume or not (folder / folders.CHECKPOINT).is_file():
        folders.check_free(folder, overwrite, resume)
        return None
    checkpoint = folders.read_json(folder / folders.CHECKPOINT)
    saved = checkpoint.get("progress", {})
    if saved.get("job") != "study":
        raise InputError(f"{folder}: this folder holds no study to resume")
    if saved["fingerprint"] != inputs.fingerprint():
        raise InputError(
            f"{folder}: the study, its scenario or their files have changed since it began, so it cannot "
            f"go on; to go on with it as it was: gridparley study {folder} --out {folder} --resume"
        )
    return checkpoint


class Record:
    """Use it while holding `folder.locked`. `outcomes` are by their run's position."""

    def __init__(self, folder: Path, inputs: Inputs, resume: bool, overwrite: bool) -> None:
        checkpoint, files = check_folder(folder, inputs, resume, overwrite), inputs.as_files()
        self.folder, self.heading = folder, summary.heading(inputs)
        self.outcomes: dict[int, Outcome] = {}
        if checkpoint is None:
            self.names = {key: self.heading[key] for key in ("study", "scenario")}
            self._progress = {"job": "study", "fingerprint": inputs.fingerprint(), "names": self.names}
            self._journal = Journal.start(folder, files, self._progress, overwrite, (*tables.NAMES, JOURNAL))
        else:
            self._progress = checkpoint["progress"]
            self.names = self._progress["names"]  # the folder's copies are named after the folder
            self._resume(checkpoint, files)
        self.add({})

    def _resume(self, checkpoint: dict[str, Any], files: Mapping[str, bytes]) -> None:
        kept = {
            key: {k: v for k, v in checkpoint[key].items() if k == JOURNAL} for key in ("tables", "sizes")
        }
        self._journal = Journal.resume(self.folder, kept, files)
        listed = [*checkpoint["files"], *(f"{name}.csv" for name in checkpoint["tables"])]
        with folders.writing(self.folder):
            for name in (*tables.NAMES, JOURNAL):  # the tables are made afresh from the journal
                if f"{name}.csv" in listed and name not in kept["tables"]:
                    (self.folder / f"{name}.csv").unlink(missing_ok=True)
        if kept["tables"]:
            path = self.folder / f"{JOURNAL}.csv"
            rows = csvs.read(path, kept["tables"][JOURNAL])
            try:
                self.outcomes = {
                    k - 1: Outcome(**json.loads(o)) for k, o in zip(rows["run"], rows["outcome"])
                }
            except (ValueError, TypeError):
                raise InputError(f"{path}: this has been changed, so the study cannot go on") from None

    def add(self, outcomes: Mapping[int, Outcome]) -> None:
        self.outcomes |= outcomes
        done, total = len(self.outcomes), self.heading["runs"]
        warning = f"this study is unfinished: it has {done} of {total} runs; go on with --resume"
        so_far = self.heading | self.names | {"finished": done, "warnings": [warning]}
        self._journal.append({JOURNAL: _rows(outcomes)} if outcomes else {}, self._progress, so_far)

    def finish(self, made: Mapping[str, pa.Table], whole: Mapping[str, Any]) -> None:
        journal, whole = self._journal, {**whole, **self.names}
        if self.outcomes:  # in the runs' order, so that no file depends on the workers
            with folders.writing(self.folder):
                folders.replace_file(self.folder / f"{JOURNAL}.csv", csvs.encode(_rows(self.outcomes)))
        journal.append(made, self._progress, whole)
        if journal.tables.pop(JOURNAL, None):  # it stays for --resume, but is no table of the result
            journal.files.append(f"{JOURNAL}.csv")
        journal.finish(whole)


def _rows(outcomes: Mapping[int, Outcome]) -> pa.Table:
    order = sorted(outcomes)
    return csvs.to_arrow(
        {"run": np.array(order, np.int64) + 1, "outcome": [json.dumps(asdict(outcomes[k])) for k in order]}
    )
