"""Which model scores a listening device's batch: the features that it sends decide."""

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.model_file import former_model, shipped_model
from coughsure.features.descriptors import EVENT_FEATURES
from coughsure.features.encoding.learned_features import shipped_features


def model_for(serving: EventModel, features: str) -> EventModel | None:
    """Agents and services are upgraded apart, so what any released agent sends is scored."""
    if serving.events is None or serving.events.features == features:
        return serving.events
    if features == shipped_features():
        return shipped_model()
    return former_model().events if features == EVENT_FEATURES else None
