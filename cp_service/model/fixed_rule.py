"""How events are counted when their model holds no rule, as in a version 1 model file."""

from collections.abc import Mapping

from coughsure.cp_service.model.estimates import CountRates, Share
from coughsure.cp_service.model.labels import COUGH, SNEEZE

_RULED_OUT = 0.1

# Unmeasured, and so as wide as they can be.
FIXED_RATES = CountRates(*[Share(0.5, 0.35)] * 6)


def counted_by_p_values(p_values: Mapping[str, float]) -> str | None:
    """The likelier of cough and sneeze, if at 90% the set holds it and no other kind of sound.

    Migration 0007 did the same to stored events, so this must not change.
    """
    rest = dict(p_values)
    cough, sneeze = rest.pop(COUGH, 0.0), rest.pop(SNEEZE, 0.0)
    if max(rest.values(), default=0.0) <= _RULED_OUT < max(cough, sneeze):
        return COUGH if cough >= sneeze else SNEEZE
    return None
