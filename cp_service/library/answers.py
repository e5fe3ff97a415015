"""From a short clip to the labels that cannot be ruled out for it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from coughsure.cp_service.library import inputs
from coughsure.cp_service.library.tables import table
from coughsure.cp_service.library.words import answer_in_words
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.features.decoding.audio import load_audio

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Answer:
    """What a clip holds.

    `prediction_set` has the labels that cannot be ruled out at this `confidence`. `label` has the
    largest of the `p_values`, and `credibility` is that value: it is low for a strange sound.
    """

    name: str
    confidence: float
    p_values: Mapping[str, float]
    prediction_set: list[str]
    label: str
    credibility: float
    model_id: str
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """A line of `coughsure predict --json`."""
        fields = asdict(self)
        return {"file": fields.pop("name"), **fields}

    def to_pandas(self) -> "DataFrame":
        return table([self])

    def __repr__(self) -> str:
        return answer_in_words(self.name, self.to_dict())


def predict(
    source: inputs.Sound,
    rate: float | None = None,
    *,
    confidence: float = DEFAULT_CONFIDENCE,
    model: inputs.Model = None,
) -> Answer:
    """Say whether a clip of 0.1 to 120 s holds a cough, a sneeze or another sound.

    The arguments are those of `count`. Raises `CoughsureError` for a clip that is silent, damaged,
    too short or too long.
    """
    significance(confidence)
    chosen, name = inputs.chosen_model(model), inputs.name_of(source)
    with inputs.naming(name):
        prediction = chosen.predict(load_audio(inputs.as_file(source, rate)))
    return Answer(name, **prediction.answer(confidence))
