"""A scenario that a program gives as a dict, written out so that it is read and checked like any file."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import yaml

from prodnet.model.problems import InputError, Problem, did_you_mean, quoted
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.read.names import recognise
from prodnet.pipelines.scenario.document import WRITTEN_IN

NAME = "unnamed"
"""Of a dict with no `name`."""


@contextmanager
def as_file(scenario: Mapping[str, Any]) -> Iterator[Path]:
    """It is gone afterwards, as a database's address may hold a password."""
    if "data" not in scenario and {"periods", "plants"} & scenario.keys():
        raise InputError(Problem('These are tables. Put them under `data`, as in {"name": "mine", "data": tables}.'))
    with tempfile.TemporaryDirectory(prefix="prodnet-") as folder:
        keys = {"name": NAME, **scenario, WRITTEN_IN: Path.cwd()}
        if isinstance(keys.get("data"), Mapping):
            keys["data"] = _written(keys["data"], Path(folder, "frames"))
        path = Path(folder, "dict")
        path.write_text(yaml.safe_dump(_plain(keys), sort_keys=False, allow_unicode=True), encoding="utf-8")
        yield path


def _plain(value: Any) -> Any:
    """Text, lists and dicts, as a file holds them."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):  # of NumPy or pandas
        return _plain(value.tolist())
    if isinstance(value, list | tuple | set | range | pl.Series):
        return [_plain(item) for item in value]
    if isinstance(value, pl.DataFrame) or hasattr(value, "iloc"):
        return _plain(_polars(value).to_dicts())
    return value if value is None or isinstance(value, bool | int | float) else str(value)


def _written(tables: Mapping[str, Any], folder: Path) -> Path:
    folder.mkdir()
    for title, frame in tables.items():
        if (name := recognise(str(title), INPUTS)) is None:
            raise InputError(
                Problem(f"`data` has {quoted(title)}, which is no table.{did_you_mean(str(title), INPUTS)}")
            )
        if (file := folder / f"{name}.parquet").exists():
            raise InputError(Problem("`data` has this table twice. Keep one.", table=name))
        try:
            _polars(frame).write_parquet(file)
        except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
            raise InputError(Problem(f"This is no frame that can be read: {error}", table=name)) from None
    return folder


def _polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"it is a {type(frame).__name__}. Give a Polars or a pandas frame.")
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    # Such a column may mix 2027 with "2028-H1", or hold pandas' own periods.
    return pl.from_pandas(frame.astype({name: "string" for name, kind in frame.dtypes.items() if kind.kind == "O"}))
