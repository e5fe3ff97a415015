"""What the stored model file and enrolment say of the stored cough, under either code."""

from coughsure.cp_service.model.enrolment import load_enrolment
from coughsure.cp_service.model.model_file import load_model
from coughsure.features.audio import load_audio
from coughsure.features.descriptors import describe


def model_answers(stored):
    model, cough = load_model(stored / "model.npz"), load_audio(stored / "cough.wav")
    answers = {
        name: {
            "id": part.model_id,
            "p_values": part.predict(cough).p_values,
            # So small a model has coarse p-values, which would hide a drift.
            "scores": part.classifier.class_scores(describe(cough, part.features)).tolist(),
        }
        for name, part in (("clips", model), ("events", model.events))
    }
    enrolment = load_enrolment(stored / "enrolment.json")
    wearer_p = enrolment.p_values(describe(cough, enrolment.features))
    return answers | {"wearer_p": wearer_p.tolist(), "enrolled": len(enrolment.coughs)}
