"""Numbers, as the reports and the terminal write them."""

MISSING = "n/a"
MINUS = "\N{MINUS SIGN}"


def format_percent(fraction: float) -> str:
    # A few cases in a large population must not read as none.
    return "<0.1%" if 0 < fraction < 0.0005 else f"{fraction:,.{1 if fraction < 2 else 0}%}"


def format_count(count: float) -> str:
    return "<0.1" if 0 < count < 0.05 else f"{count:,.{1 if count < 10 else 0}f}".removesuffix(".0")


def format_number(number: float, digits: int = 4) -> str:
    """So many significant digits, but every digit of a whole number."""
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e12 else f"{number + 0.0:.{digits}g}"


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
