"""Counts coughs and sneezes in recordings, at a stated and tested confidence.

    >>> import coughsure
    >>> night = coughsure.count("night.m4a")
    >>> night.coughs.estimate, night.coughs.low, night.coughs.high

The names in `__all__` are the public interface. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coughsure.cp_service.released.moved import keep_old_names

if TYPE_CHECKING:
    from coughsure.cp_service.library.answers import Answer, predict
    from coughsure.cp_service.library.counting import count
    from coughsure.cp_service.library.results import Count, Event
    from coughsure.cp_service.library.scoring import Score, score
    from coughsure.cp_service.library.tables import table
    from coughsure.cp_service.model.counting.estimates import Estimate
    from coughsure.cp_service.model.model_file import load_model
    from coughsure.features.support.errors import CoughsureError

__all__ = [
    "Answer",
    "CoughsureError",
    "Count",
    "Estimate",
    "Event",
    "Score",
    "count",
    "load_model",
    "predict",
    "score",
    "table",
]

# Each is imported at first use, so that the import is instant and the agent needs NumPy alone.
_HOMES = {
    "Answer": "cp_service.library.answers",
    "CoughsureError": "features.support.errors",
    "Count": "cp_service.library.results",
    "Estimate": "cp_service.model.counting.estimates",
    "Event": "cp_service.library.results",
    "Score": "cp_service.library.scoring",
    "count": "cp_service.library.counting",
    "load_model": "cp_service.model.model_file",
    "predict": "cp_service.library.answers",
    "score": "cp_service.library.scoring",
    "table": "cp_service.library.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'coughsure' has no attribute {name!r}")
    return getattr(import_module(f"coughsure.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


keep_old_names()
