"""Released modules that have moved. An old name imports the very same module as the new one."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "cp_service.model.bouts": "cp_service.model.counting.bouts",
    "cp_service.model.classifiers": "cp_service.model.classification.classifiers",
    "cp_service.model.conformal": "cp_service.model.sets.conformal",
    "cp_service.model.dtw": "cp_service.model.warping.dtw",
    "cp_service.model.estimator": "cp_service.model.classification.estimator",
    "cp_service.model.examples": "cp_service.model.calibration.examples",
    "cp_service.model.forest": "cp_service.model.classification.forest",
    "cp_service.model.gak": "cp_service.model.warping.gak",
    "cp_service.model.knn": "cp_service.model.classification.knn",
    "cp_service.model.model": "cp_service.model.released.two_part_model",
    "cp_service.model.paths": "cp_service.model.warping.paths",
    "cp_service.model.prediction": "cp_service.model.sets.prediction",
    "cp_service.model.recalibration": "cp_service.model.calibration.recalibration",
    "cp_service.model.references": "cp_service.model.classification.references",
    "cp_service.model.rules": "cp_service.model.classification.rules",
    "cp_service.model.scored": "cp_service.model.calibration.scored",
    "cp_service.model.selection": "cp_service.model.classification.selection",
    "cp_service.model.strata": "cp_service.model.calibration.strata",
    "cp_service.model.svm": "cp_service.model.classification.svm",
    "cp_service.model.training": "cp_service.model.learning.training",
    "cp_service.spreadsheet": "features.support.spreadsheet",
    "cp_service.store.access": "cp_service.store.people.access",
    "cp_service.store.audit": "cp_service.store.people.audit",
    "cp_service.store.backup": "cp_service.store.upkeep.backup",
    "cp_service.store.clips": "cp_service.store.sounds.clips",
    "cp_service.store.clocks": "cp_service.store.sounds.clocks",
    "cp_service.store.database": "cp_service.store.engines.database",
    "cp_service.store.diary": "cp_service.store.people.diary",
    "cp_service.store.events": "cp_service.store.sounds.events",
    "cp_service.store.expiry": "cp_service.store.upkeep.expiry",
    "cp_service.store.exports": "cp_service.store.views.exports",
    "cp_service.store.intervals": "cp_service.store.sounds.intervals",
    "cp_service.store.invitations": "cp_service.store.sign_in.invitations",
    "cp_service.store.model_rates": "cp_service.store.sounds.model_rates",
    "cp_service.store.pairing": "cp_service.store.sign_in.pairing",
    "cp_service.store.postgresql": "cp_service.store.engines.postgresql",
    "cp_service.store.privacy": "cp_service.store.people.privacy",
    "cp_service.store.queue": "cp_service.store.queues.queue",
    "cp_service.store.recalibrations": "cp_service.store.checking.recalibrations",
    "cp_service.store.recording_queue": "cp_service.store.queues.recording_queue",
    "cp_service.store.recordings": "cp_service.store.queues.recordings",
    "cp_service.store.rescoring": "cp_service.store.checking.rescoring",
    "cp_service.store.reviews": "cp_service.store.checking.reviews",
    "cp_service.store.sessions": "cp_service.store.sign_in.sessions",
    "cp_service.store.sources": "cp_service.store.sounds.sources",
    "cp_service.store.sqlite": "cp_service.store.engines.sqlite",
    "cp_service.store.standings": "cp_service.store.views.standings",
    "cp_service.store.summaries": "cp_service.store.views.summaries",
    "cp_service.store.sweeps": "cp_service.store.upkeep.sweeps",
    "cp_service.store.tokens": "cp_service.store.sign_in.tokens",
    "cp_service.store.wearers": "cp_service.store.people.wearers",
    "cp_service.sweeps": "cp_service.store.upkeep.sweeps",
    "cp_service.web.allocator": "cp_service.web.serving.allocator",
    "cp_service.web.answers": "cp_service.web.api.answers",
    "cp_service.web.audit": "cp_service.web.api.audit",
    "cp_service.web.auth": "cp_service.web.access.auth",
    "cp_service.web.clips": "cp_service.web.api.clips",
    "cp_service.web.devices": "cp_service.web.api.devices",
    "cp_service.web.events": "cp_service.web.api.events",
    "cp_service.web.exports": "cp_service.web.api.exports",
    "cp_service.web.fields": "cp_service.web.api.fields",
    "cp_service.web.health": "cp_service.web.api.health",
    "cp_service.web.pagination": "cp_service.web.api.pagination",
    "cp_service.web.people": "cp_service.web.api.people",
    "cp_service.web.rate_limits": "cp_service.web.access.rate_limits",
    "cp_service.web.reviews": "cp_service.web.api.reviews",
    "cp_service.web.schemas": "cp_service.web.api.schemas",
    "cp_service.web.server": "cp_service.web.serving.server",
    "cp_service.web.sessions": "cp_service.web.access.sessions",
    "cp_service.web.shared_counts": "cp_service.web.serving.shared_counts",
    "cp_service.web.summaries": "cp_service.web.api.summaries",
    "cp_service.web.supervisor": "cp_service.web.serving.supervisor",
    "cp_service.web.tokens": "cp_service.web.api.tokens",
    "cp_service.web.uploads": "cp_service.web.api.uploads",
    "cp_service.web.wearers": "cp_service.web.api.wearers",
    "features.audio": "features.decoding.audio",
    "features.containers": "features.decoding.containers",
    "features.encode": "features.decoding.encode",
    "features.errors": "features.support.errors",
    "features.events": "features.event_finding.events",
    "features.excerpt": "features.describing.excerpt",
    "features.files": "features.support.files",
    "features.filters": "features.describing.filters",
    "features.frames": "features.describing.frames",
    "features.gate": "features.event_finding.gate",
    "features.mixing": "features.decoding.mixing",
    "features.paper": "features.published.paper",
    "features.rahman": "features.published.rahman",
    "features.sequence": "features.describing.sequence",
    "features.sizes": "features.decoding.sizes",
    "features.spectrogram": "features.describing.spectrogram",
    "features.summaries": "features.describing.summaries",
    "features.summaries.arrays": "features.describing.summaries.arrays",
    "features.summaries.envelope": "features.describing.summaries.envelope",
    "features.summaries.harmonics": "features.describing.summaries.harmonics",
    "features.summaries.modulation": "features.describing.summaries.modulation",
    "features.summaries.timbre": "features.describing.summaries.timbre",
    "features.symdetector": "features.published.symdetector",
    "features.tables": "features.support.tables",
    "features.toml_file": "features.support.toml_file",
    "features.uwaoma": "features.published.uwaoma",
    "features.wav": "features.decoding.wav",
    "features.yamnet": "features.published.yamnet",
    "watch_agent.batcher": "watch_agent.monitoring.batcher",
    "watch_agent.budget": "watch_agent.monitoring.budget",
    "watch_agent.client": "watch_agent.syncing.client",
    "watch_agent.clock": "watch_agent.monitoring.clock",
    "watch_agent.command_line": "features.support.command_line",
    "watch_agent.hand_raise": "watch_agent.triggering.hand_raise",
    "watch_agent.items": "watch_agent.spooling.items",
    "watch_agent.journal": "watch_agent.monitoring.journal",
    "watch_agent.listener": "watch_agent.monitoring.listener",
    "watch_agent.locking": "watch_agent.spooling.locking",
    "watch_agent.messages": "features.support.messages",
    "watch_agent.monitor": "watch_agent.monitoring.monitor",
    "watch_agent.pairing": "watch_agent.syncing.pairing",
    "watch_agent.recorder": "watch_agent.monitoring.recorder",
    "watch_agent.sensor_check": "watch_agent.triggering.sensor_check",
    "watch_agent.silence": "watch_agent.monitoring.silence",
    "watch_agent.sources.iio": "watch_agent.sources.devices.iio",
    "watch_agent.sources.json_lines": "watch_agent.sources.motion_logs.json_lines",
    "watch_agent.sources.motion_archive": "watch_agent.sources.motion_logs.motion_archive",
    "watch_agent.sources.motion_columns": "watch_agent.sources.motion_logs.motion_columns",
    "watch_agent.sources.motion_file": "watch_agent.sources.motion_logs.motion_file",
    "watch_agent.sources.motion_layout": "watch_agent.sources.motion_logs.motion_layout",
    "watch_agent.sources.motion_table": "watch_agent.sources.motion_logs.motion_table",
    "watch_agent.sources.soundcard": "watch_agent.sources.devices.soundcard",
    "watch_agent.sources.termux": "watch_agent.sources.devices.termux",
    "watch_agent.sources.termux_microphone": "watch_agent.sources.devices.termux_microphone",
    "watch_agent.sources.termux_sensor": "watch_agent.sources.devices.termux_sensor",
    "watch_agent.sources.units": "watch_agent.sources.motion_logs.units",
    "watch_agent.sources.written_times": "watch_agent.sources.motion_logs.written_times",
    "watch_agent.spool": "watch_agent.spooling.spool",
    "watch_agent.sync": "watch_agent.syncing.sync",
    "watch_agent.trigger": "watch_agent.triggering.trigger",
}
_ROOT = "coughsure."


class _OldNames:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name.startswith(_ROOT) and name.removeprefix(_ROOT) in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]  # importlib.abc is slow to load
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever `sys.modules` holds once the loader is done.
        new_name = _ROOT + MOVED[module.__name__.removeprefix(_ROOT)]
        sys.modules[module.__name__] = import_module(new_name)


_FINDER = _OldNames()


def keep_old_names() -> None:
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
