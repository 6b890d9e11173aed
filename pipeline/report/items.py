"""What a page is made of: paragraphs, tables, pictures, and the answers of the first screen."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..text.symbols import typeset
from .rendering import Rendering

WIDE_INCHES = 8


@dataclass(frozen=True)
class Paragraph:
    """Some sentences. The page spells the names of parameters in them as symbols."""

    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Table:
    """Rows of cells, shown as they are. The first row holds the headings."""

    kind: ClassVar[str] = "table"
    title: str
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many columns are flush left. The rest hold numbers."""


@dataclass(frozen=True)
class Picture:
    """A figure, which can be shown once its renderer has finished."""

    kind: ClassVar[str] = "picture"
    title: str
    rendering: Rendering

    @property
    def is_wide(self) -> bool:
        return self.rendering.figure.get_figwidth() >= WIDE_INCHES

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.rendering.svg).decode()


Item = Paragraph | Table | Picture


@dataclass(frozen=True)
class Answer:
    """One question of the first screen, with its answer and what that rests on."""

    topic: str
    """The answer's id in the page."""
    question: str
    text: str
    table: Table | None = None
    notes: Sequence[str] = ()


def typeset_table(title: str, rows: Sequence[Sequence[str]], text_columns: int = 1) -> Table:
    """Make a table whose cells spell parameters as the figures do."""
    return Table(typeset(title), [[typeset(cell) for cell in row] for row in rows], text_columns)
