"""The one way through a recording, which gives its events and its quality together."""

from collections.abc import Iterable, Iterator

from coughsure.cp_service.model.detection import FILE_BATCH, detect
from coughsure.cp_service.model.event_model import Detection, EventModel
from coughsure.cp_service.model.labels import COUGH
from coughsure.features.quality.clipping import with_peaks_restored
from coughsure.features.quality.survey import Survey
from coughsure.features.quality.tones import without_tones
from coughsure.features.samples import Samples


def scan(model: EventModel, blocks: Iterable[Samples], survey: Survey) -> Iterator[Detection]:
    """Every event. Once they have all come, `survey.quality()` says which of them count."""
    mended = map(with_peaks_restored, survey.watching(without_tones(blocks, survey.note_tone)))
    for found in detect(model, mended, batch=FILE_BATCH):
        if found.prediction.counted_as == COUGH:
            survey.note_cough(found.start_s, found.end_s)
        yield found
