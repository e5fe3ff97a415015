"""A clip's answer as a function, from before the model gave it."""

from coughsure.cp_service.model.event_model import Detection, EventModel
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.features.samples import Samples


def answer_clip(model: EventModel, samples: Samples) -> tuple[Prediction, list[Detection]]:
    return model.answer(samples)
