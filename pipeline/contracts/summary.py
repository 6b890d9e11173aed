"""What solving a table assumed and flagged, as JSON and as text."""

from pathlib import Path
from typing import Literal, NotRequired, TypedDict

import numpy as np

from leasepm_core.lease import DEFAULTS, rests_on_jump
from leasepm_core.results import Status

from ..regimes import JUMP
from ..study.cases import Contracts
from ..text.formatting import counted, listed, paragraph, table
from ..text.money import Currency
from .results import Results

FLAGS = {
    Status.POLICY_3_UNDEFINED: "Policy 3 is undefined, as L1 exceeds L",
    Status.BEYOND_LIMITS: "A policy is beyond the solver's limits (check the units)",
}
_HEADINGS = {
    "column": "From columns:",
    "command line": "From the command line:",
    "nominal": "Nominal values:",
}


class Origin(TypedDict):
    """Where a parameter came from: a column with this header, or else one value for all rows."""

    source: Literal["column", "command line", "nominal"]
    column: NotRequired[str]
    value: NotRequired[float | str]


class TableSummary(TypedDict):
    """The JSON of `leasepm solve --table`, less the results. Rows are numbered as in the file."""

    rows: int
    currency: NotRequired[str]
    parameters: dict[str, Origin]
    passed_through: list[str]
    flagged_rows: dict[str, list[int]]
    notes: list[str]


def summarise(contracts: Contracts, results: Results, currency: Currency | None) -> TableSummary:
    """Say where each parameter came from, and which rows are flagged."""
    sheet, rows = contracts.sheet, np.array(contracts.sheet.row_numbers)
    summary = TableSummary(
        rows=rows.size,
        parameters={name: _origin(contracts, name) for name in contracts.values},
        passed_through=[sheet.header[position].strip() for position in sheet.others],
        flagged_rows={
            flag.name.lower(): rows[results["status"] == flag].tolist() for flag in FLAGS
        },
        notes=[*sheet.notes, *_notes_on_results(contracts, results)],
    )
    if currency:
        summary["currency"] = currency.name
    return summary


def _origin(contracts: Contracts, name: str) -> Origin:
    value = contracts.values[name]
    if isinstance(value, np.ndarray):
        return Origin(source="column", column=contracts.sheet.title(name))
    return Origin(source="command line" if name in contracts.given else "nominal", value=value)


def _notes_on_results(contracts: Contracts, results: Results) -> list[str]:
    rows, values, notes = np.array(contracts.sheet.row_numbers), DEFAULTS | contracts.values, []
    if "opening" in results:
        opening = rows[(results["opening"] == 1).any(axis=0)].tolist()
        if opening:
            notes.append(
                f"PM at the very start of the lease pays under some policy in {_which(opening)}."
                " See the results named opening. That action counts in k."
            )
    actions_of_policy_1, *_ = results["k"]
    wear = {name: values[name] for name in ("beta", "age", "since_pm", "pm_efficiency")}
    on_jump = rows[rests_on_jump(actions=actions_of_policy_1, **wear)].tolist()
    if on_jump:
        notes.append(f"Warning, for {_which(on_jump)}: {JUMP}")
    return notes


def _which(rows: list[int]) -> str:
    return f"{counted(len(rows), 'row')} ({listed(rows)})"


def describe(summary: TableSummary, output: Path | None) -> str:
    """Return the summary as the command prints it."""
    lists: dict[str, list[str]] = {heading: [] for heading in _HEADINGS.values()}
    for name, origin in summary["parameters"].items():
        lists[_HEADINGS[origin["source"]]].append(_describe_origin(name, origin))
    lists["Passed through:"] = [repr(title) for title in summary["passed_through"]]
    if "currency" in summary:
        lists["Currency:"] = [f"{summary['currency']}, also for any nominal prices"]
    if "age" not in summary["parameters"]:
        lists["Equipment:"] = ["new, as no age is given"]
    notes = list(summary["notes"])
    for flag, meaning in FLAGS.items():
        if rows := summary["flagged_rows"][flag.name.lower()]:
            notes.append(f"{meaning}, in {counted(len(rows), 'row')}: {listed(rows)}.")
    solved = f"Solved {counted(summary['rows'], 'lease')}"
    return "\n".join(
        [
            f"{solved} into {output}." if output else f"{solved}.",
            table([(label, ", ".join(items)) for label, items in lists.items() if items], left=2),
            *(paragraph(note, "- ") for note in notes),
        ]
    )


def _describe_origin(name: str, origin: Origin) -> str:
    if "column" in origin:
        return name if origin["column"] == name else f"{name} ({origin['column']!r})"
    value = origin["value"]
    return f"{name}={value}" if isinstance(value, str) else f"{name}={value:.12g}"
