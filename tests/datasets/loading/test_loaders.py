from collections import Counter

import pytest

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.loading.records import DatasetError


def write(path, text="", encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding)
    return path


@pytest.mark.parametrize("inner", ["", "ESC-50-master"])
@pytest.mark.parametrize("extension", ["wav", "FLAC", "3gp"])
def test_esc50_matches_audio_by_stem(tmp_path, inner, extension):
    root = tmp_path / inner
    write(root / "meta/esc50.csv", "filename,fold,category,src_file\n2-7-A-24.wav,2,coughing,7")
    with pytest.raises(DatasetError, match="line 2: no audio for 2-7-A-24"):
        load_esc50(tmp_path)
    audio = write(root / f"audio/2-7-A-24.{extension}")
    write(root / "audio/2-7-A-24.txt")
    assert load_esc50(tmp_path) == [Clip(audio, "coughing", "7", "esc50", 2)]


@pytest.mark.parametrize("fold", ["2.0", "2,00", "2E+00"])
def test_esc50_folds_as_spreadsheets_spell_them(tmp_path, fold):
    write(tmp_path / "meta/esc50.csv", f"filename;fold;category;src_file\na.wav;{fold};dog;7")
    write(tmp_path / "audio/a.wav")
    assert load_esc50(tmp_path)[0].fold == 2


def test_missing_esc50_says_how_to_get_it(tmp_path):
    with pytest.raises(DatasetError, match="coughsure data download"):
        load_esc50(tmp_path)


def test_real_esc50(data):
    counts = Counter((clip.label, clip.fold) for clip in load_esc50(data / "esc50"))
    assert list(counts.values()) == [8] * 250


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("path,label,group\naudio/é.wav,cough,wearer-01\n", "utf-8"),
        ("Ward 3\n\n Label ;PATH;Group;\n;;;\nCough;audio\\é.wav;wearer-01;\n", "cp1252"),
        ("path\tlabel\tgroup\n" + "audio/e\u0301.wav\tCOUGH\twearer-01\n" * 2, "utf-16"),
    ],
)
def test_manifest_spellings(tmp_path, text, encoding):
    audio = write(tmp_path / "ward/audio/é.wav")
    (clip,) = load_manifest(write(tmp_path / "ward/list.csv", text, encoding))
    assert clip.path.samefile(audio)
    assert (clip.label, clip.group, clip.source) == ("cough", "wearer-01", "ward")


def test_a_guessed_encoding_is_told_once_and_only_where_it_matters(tmp_path, caplog):
    write(tmp_path / "a.wav")
    load_manifest(write(tmp_path / "list.csv", "path,label,note\na.wav,cough,кашель", "cp1251"))
    load_manifest(write(tmp_path / "list.csv", "path,label,group\na.wav,cough,Zoë"))
    assert not caplog.messages
    text = "path,label,group\n" + "a.wav,cough,Zoë\n" * 2
    load_manifest(write(tmp_path / "list.csv", text, "mac-roman"))
    (message,) = caplog.messages
    assert "not UTF-8. Read as Windows-1252, line 2" in message


@pytest.mark.parametrize(
    ("label", "encoding"), [("кашель", "cp1251"), ("βήχας", "cp1253"), ("くしゃみ", "shift-jis")]
)
def test_another_code_page_is_refused(tmp_path, label, encoding):
    write(tmp_path / "a.wav")
    with pytest.raises(DatasetError, match=r"line 2: .* save the file as UTF-8"):
        load_manifest(write(tmp_path / "list.csv", f"path,label\na.wav,{label}", encoding))


def test_manifest_group_defaults_to_the_path(tmp_path):
    audio = write(tmp_path / "a.wav")
    manifest = write(tmp_path / "list.csv", "path,label,source\na.wav,sneeze,phones")
    assert load_manifest(manifest) == [Clip(audio, "sneeze", "a.wav", "phones")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header"),
        ("file,label\na.wav,cough", "no header"),
        ("path,label", "no clips"),
        ("path,label,label", "line 1: two columns"),
        ("path,label\n\na.wav", "line 3: no label"),
        ("path,label\na.wav,cough,dry", "line 2: more cells"),
        ("path,label\nb.wav,cough", "line 2: no such file"),
        ("path,label\na.wav,cough\n./a.wav,sneeze", "line 3: .* already listed"),
    ],
)
def test_manifest_errors(tmp_path, text, cause):
    write(tmp_path / "a.wav")
    with pytest.raises(DatasetError, match=cause):
        load_manifest(write(tmp_path / "list.csv", text))
