"""Results as rows, and as pandas tables where pandas is installed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]

_ESTIMATES = ("coughs", "cough_rate")
_PARTS = {"estimate": "", "low": "_low", "high": "_high", "counted": "_counted"}


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def table(results: Iterable[Result]) -> "DataFrame":
    """A pandas table with a row for each result of `count`, `predict` or `score`.

    A count has the columns of `coughsure detect --summary-csv`. What is unknown is NaN.
    """
    rows = [flattened(result.to_dict()) for result in results]
    frame = data_frame(rows)
    if "coughs" in frame:
        figures = [name for name in frame if name.startswith(("cough", "bouts", "sneezes"))]
        frame[figures] = frame[figures].astype(float)
        # On the recorder's own clock, as a column cannot mix summer and winter time.
        frame["started_at"] = frame["started_at"].str[:19].astype("datetime64[s]")
    return frame


def flattened(result: Mapping[str, Any]) -> Row:
    """With a column for each part of an estimate, and for each p-value."""
    row: Row = {}
    for name, value in result.items():
        if name in _ESTIMATES:
            row |= {name + end: value and value[part] for part, end in _PARTS.items()}
        elif name == "p_values":
            row |= {f"p_{label}": p_value for label, p_value in value.items()}
        else:
            row[name] = "; ".join(value) if name == "warnings" else value
    return row


def data_frame(rows: Sequence[Row], columns_if_empty: Sequence[str] = ()) -> "DataFrame":
    try:
        from pandas import DataFrame
    except ImportError:
        raise ImportError("a table needs pandas: pip install pandas") from None
    return DataFrame(rows) if rows else DataFrame(columns=list(columns_if_empty))
