"""Judging rival readings of a paper against its printed numbers."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from jaxpso.core.algorithm import Algorithm
from jaxpso.replication import sweeps
from jaxpso.replication.evidence import Evidence, Outcome
from jaxpso.replication.protocol import Paper, Table
from jaxpso.replication.verdicts import compare


def without_runs(paper: Paper, comparison: pd.DataFrame | None = None) -> Evidence:
    """A paper's problems, with any rows already judged. That is enough to grade them, and to test claims about them."""
    outcomes = {
        name: Outcome(
            pd.DataFrame(), sweeps.run(each, sweeps.Part((), each.problems), None, sweeps.ReplicationOptions()).problems
        )
        for name, each in paper.experiments.items()
    }
    evidence = Evidence(paper, outcomes)
    if comparison is not None:
        evidence.comparison = comparison
    return evidence


def try_readings(
    paper: Paper,
    number: str,
    readings: Mapping[str, Mapping[str, Algorithm]],
    *,
    functions: Collection[str],
    runs: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The rows of a table's comparison under each reading, which gives algorithms for some of its columns.

    They run in memory as the table's first experiment does, but for any ``options`` of ``sweep``.
    """
    table, found = paper.tables[number], []
    assert isinstance(table, Table), f"Table {number} has no cells"
    name = table.experiments[0]
    only = dataclasses.replace(table, experiments=(name,), aliases={})
    alone = dataclasses.replace(paper, tables={number: only}, claims=[])
    experiment = paper.experiments[name]
    for reading, algorithms in readings.items():
        rival = dataclasses.replace(
            experiment, algorithms=dict(algorithms).copy, options={**experiment.options, **options}
        )
        outcome = sweeps.run(rival, sweeps.Part(algorithms, functions), None, sweeps.ReplicationOptions(runs))
        cells = compare(Evidence(alone, {name: outcome}), [number])
        found.append(cells[cells["algorithm"].isin(algorithms) & cells["function"].isin(functions)])
        found[-1].insert(0, "reading", reading)
    return pd.concat(found, ignore_index=True)
