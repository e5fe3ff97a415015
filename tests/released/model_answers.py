"""What a model file and the stored enrolment say of the stored sounds, under either code."""

from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.model.enrolment import load_enrolment
from coughsure.cp_service.model.model_file import load_model
from coughsure.features.audio import load_audio
from coughsure.features.descriptors import describe


def of_stored(stored):
    cough, enrolment = load_audio(stored / "cough.wav"), load_enrolment(stored / "enrolment.json")
    wearer_p = enrolment.p_values(describe(cough, enrolment.features))
    return {
        **of_file(stored / "model.npz", stored),
        **{path.name: of_file(path, stored) for path in stored.glob("whole_clips.npz")},
        "wearer_p": wearer_p.tolist(),
        "enrolled": len(enrolment.coughs),
    }


def of_file(path, stored):
    model, cough = load_model(path), load_audio(stored / "cough.wav")
    answers = {
        name: {
            **_answer(part, cough),
            # A small model has coarse p-values, which would hide a drift.
            "scores": part.classifier.class_scores(describe(cough, part.features)).tolist(),
            "calibrations": {each: _answer(part.using(each), cough) for each in part.calibrations},
        }
        for name, part in (("clips", model), ("events", model.events))
    }
    found = detect(model, [load_audio(stored / "coughs.wav")])
    return answers | {"detected": [_detection(each) for each in found]}


def _answer(model, samples):
    return {"id": model.model_id, "p_values": model.predict(samples).p_values}


def _detection(found):
    answer = {"start_s": found.start_s, "p_values": found.prediction.p_values}
    if hasattr(found.prediction, "counted_as"):  # The first release has no count rules.
        answer["counted_as"] = found.prediction.counted_as
    return answer
