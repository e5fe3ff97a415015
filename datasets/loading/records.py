"""Rows of a table by column name, for the loaders."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.tables import GuessCheck, TableError, read_rows


class DatasetError(CoughsureError):
    """A data set that is missing, incomplete or wrongly described."""


def read_records(
    path: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield (place for messages, cells by column) below the first row that names `required`."""
    try:
        rows, check_guesses = read_rows(path), GuessCheck(path)
        headers = ((line, [cell.casefold() for cell in cells]) for line, cells in rows)
        line, header = next((row for row in headers if set(required) <= set(row[1])), (0, []))
        if not header:
            raise DatasetError(f"{path}: no header row with the columns {', '.join(required)}")
        for name in (*required, *optional):
            if header.count(name) > 1:
                raise DatasetError(f"{path}, line {line}: two columns are named {name}")
        for line, cells in rows:
            place = f"{path}, line {line}"
            if [cell.casefold() for cell in cells] == header:  # Files joined end to end.
                continue
            if any(cells[len(header) :]):
                raise DatasetError(f"{place}: more cells than the header has columns")
            record = dict.fromkeys(optional, "") | dict(zip(header, cells, strict=False))
            for name in required:
                if not record.get(name):
                    raise DatasetError(f"{place}: no {name}")
            check_guesses(line, (record[name] for name in (*required, *optional)))
            yield place, record
    except TableError as error:
        raise DatasetError(f"{path}: {error}") from error
