"""What the property-based tests share: fixed examples, and the ways in which a table gets saved."""

from dataclasses import dataclass

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking a failure takes minutes
        suppress_health_check=list(HealthCheck),
    )


@dataclass(frozen=True)
class Style:
    encoding: str
    line_end: str
    separator: str
    decimal_comma: bool
    quoted: bool
    capitals: bool
    title: bool
    empty_rows: bool
    turn: int  # the columns are rotated by this many

    def save(self, header, rows):
        """The bytes of a table whose cells are ints, floats or text."""
        header = [name.upper() if self.capitals else name for name in header]
        table = [[*header, "Remarque"], *([*row, "é"] for row in rows)]
        turn = self.turn % len(table[0])
        lines = [self.separator.join(map(self._cell, [*row[turn:], *row[:turn]])) for row in table]
        if self.empty_rows:
            lines = [*lines[:2], "", *lines[2:], self.separator * (len(table[0]) - 1)]
        lines = ["Données exportées", ""] * self.title + lines
        return "".join(line + self.line_end for line in lines).encode(self.encoding)

    def _cell(self, value):
        text = f"{value:.4f}" if isinstance(value, float) else str(value)
        text = text.replace(".", ",") if isinstance(value, float) and self.decimal_comma else text
        return f'"{text}"' if self.quoted or self.separator in text else text


styles = st.builds(
    Style,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    separator=st.sampled_from(",;\t"),
    turn=st.integers(0, 7),
)


def decimals(low, high):
    """With the four places that `Style` writes."""
    return st.integers(low * 10**4, high * 10**4).map(lambda number: number / 10**4)
