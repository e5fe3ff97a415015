"""How events are counted when their model holds no rule, as in a version 1 model file."""

from collections.abc import Mapping

from coughsure.cp_service.model.counting.estimates import CountRates, Share
from coughsure.cp_service.model.labels import COUGH, SNEEZE

_RULED_OUT = 0.1

# From benchmarks/fixed_rule.py, for the event model 9fc1bfac4055 behind the gate of its own
# release, which found the stored events that these rates correct.
FIXED_RATES = CountRates(
    coughs_counted=Share(0.707, 0.322),
    sneezes_counted=Share(0.787, 0.227),
    missed_coughs_as_sneezes=Share(0.827, 0.186),
    missed_sneezes_as_coughs=Share(0.492, 0.354),
    others_as_coughs=Share(0.00177, 0.00296),
    others_as_sneezes=Share(0.0467, 0.0557),
)


def counted_by_p_values(p_values: Mapping[str, float]) -> str | None:
    """The likelier of cough and sneeze, if at 90% the set holds it and no other kind of sound.

    Migration 0007 did the same to stored events, so this must not change.
    """
    rest = dict(p_values)
    cough, sneeze = rest.pop(COUGH, 0.0), rest.pop(SNEEZE, 0.0)
    if max(rest.values(), default=0.0) <= _RULED_OUT < max(cough, sneeze):
        return COUGH if cough >= sneeze else SNEEZE
    return None
