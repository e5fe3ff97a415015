"""Released names that have left a module which is still in use.

The module is given a `__getattr__` as it is imported, so its source shows no trace of them, and a
type checker still refuses a name that it lacks. A name's home is imported at first use.
"""

from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_ROOT = "coughsure."
_RETIRED = "cp_service.released.retired."

# For each module, by today's name: the names that it has lost, and where each is now.
MOVED_NAMES = {
    "cp_service.demo.scene": {"recorded_events": _RETIRED + "demo"},
    "cp_service.demo.week": {"STORIES": "cp_service.demo.stories", "add_week": _RETIRED + "demo"},
    "cp_service.model.calibration.recalibration": {
        "recalibrate_on_clips": _RETIRED + "recalibration"
    },
    "cp_service.model.detection": {"answer_clip": _RETIRED + "detection"},
    "cp_service.reports.changes.treatments": {"treatment_periods": _RETIRED + "reports"},
    "cp_service.reports.site": {"recalibrate_on_reviews": _RETIRED + "recalibration"},
    "cp_service.reports.totals.counted": {"counted_in_one_period": _RETIRED + "reports"},
    "cp_service.reports.totals.summary": {"DAY_HOURS": _RETIRED + "reports"},
    "cp_service.store.views.summaries": {
        "heard": _RETIRED + "store",
        "heard_apart": _RETIRED + "store",
    },
    "cp_service.web.pages.common.geometry": {
        "LEAST_HOURS": "cp_service.model.counting.sufficiency"
    },
    "cp_service.web.pages.common.wording": {
        "trend": _RETIRED + "wording",
        "verdict": _RETIRED + "wording",
    },
    "cp_service.web.pages.results.timeline": {"wearers": "cp_service.web.pages.results.roster"},
    "datasets.examples.extraction": {"MAIN_EVENT_SHARE": "datasets.examples.cuts"},
    "datasets.simulation.acoustics": {"as_telephone_mp3": _RETIRED + "acoustics"},
    "features.decoding.recording_file": {"MAX_EXPANSION": "features.decoding.recording_limits"},
    "features.event_finding.gaps": {"find_events_around_gaps": _RETIRED + "event_finding"},
}


class MovedNamesFinder:
    """For `sys.meta_path`. It finds the modules of `MOVED_NAMES` as Python would."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not (name.startswith(_ROOT) and name.removeprefix(_ROOT) in MOVED_NAMES):
            return None
        if spec := PathFinder.find_spec(name, path, target):
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Python's own loader, with one more step."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _lend_names(module, MOVED_NAMES[module.__name__.removeprefix(_ROOT)])


def _lend_names(module: ModuleType, homes: dict[str, str]) -> None:
    def from_home(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return getattr(import_module(_ROOT + homes[name]), name)

    own = vars(module)
    # Without them in `__all__`, `import *` would leave them out.
    public = own.get("__all__") or [name for name in own if not name.startswith("_")]
    own.update(__getattr__=from_home, __all__=[*public, *homes])
