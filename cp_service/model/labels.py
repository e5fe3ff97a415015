"""From a data set's many kinds of sound to the few labels that a model answers with."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

COUGH, SNEEZE, OTHER = MONITOR_LABELS = ("cough", "sneeze", "other")

_ESC50_NAMES = ("coughing", "sneezing")
# No question mark: `cough?` is a doubt, not a spelling.
_AROUND_A_WORD = " .,;:!'\"`()[]\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb\u200b\ufeff"


def class_of(kind: str) -> str:
    """Coughs from every source are one class. As two, the classifier would learn the source."""
    return next((label for label in (COUGH, SNEEZE) if _is_form_of(kind, label)), kind)


def label_of(kind: str, labels: Sequence[str]) -> str:
    """The label of that name, or of which it is a plain variant, or else `other`."""
    if kind in labels:
        return kind
    return next((label for label in labels if _is_form_of(kind, class_of(label))), OTHER)


def read_as_other(kinds: Iterable[str], labels: Sequence[str]) -> dict[str, int]:
    """How often each kind that no label names occurs, the commonest first."""
    unnamed = (k for k in kinds if label_of(k, labels) == OTHER and not _is_form_of(k, OTHER))
    return dict(Counter(unnamed).most_common())


def choose_labels(kinds: Sequence[str], wanted: Sequence[str] = ()) -> list[str]:
    """The wanted labels, and `other` if any kind is left over. By default, every kind."""
    if not wanted:
        classes = {kind: class_of(kind) for kind in kinds}
        spellings = Counter(classes.values())
        wanted = sorted(
            kind if kind in _ESC50_NAMES and spellings[name] == 1 else name
            for kind, name in classes.items()
        )
    labels = {class_of(label): label for label in wanted}
    if any(label_of(kind, wanted) == OTHER for kind in set(kinds)):
        labels[OTHER] = OTHER
    return list(labels.values())


def members_of(labels: Sequence[str], classes: Sequence[str]) -> dict[str, list[int]]:
    """For each label, the positions of its classes."""
    return {
        label: [index for index, kind in enumerate(classes) if label_of(kind, labels) == label]
        for label in labels
    }


@lru_cache(maxsize=4096)
def _is_form_of(kind: str, label: str) -> bool:
    """`Cough.`, `"coughs"`, `coughing` and `coughed` are forms of `cough`. `no cough` is not."""
    word = _plain(label)
    stem = word.removesuffix("e")
    return _plain(kind) in (word, f"{word}s", f"{stem}es", f"{stem}ing", f"{stem}ed")


def _plain(text: str) -> str:
    words = unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split()
    return " ".join(words).strip(_AROUND_A_WORD)
