from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.counting.bouts import Bout, Tally


def tally_of(events, gap_s=2):
    tally = Tally(gap_s)
    for start_s, end_s, labels in events:
        tally.add(start_s, end_s, labels.split())
    return tally


def test_a_count_runs_from_the_lone_label_to_any_set_that_holds_it():
    sets = ["cough", "cough other", "cough sneeze", "sneeze", "other", ""]
    tally = tally_of((10 * n, 10 * n + 1, labels) for n, labels in enumerate(sets))
    assert (tally.events, tally.count("cough"), tally.count("sneeze")) == (6, (1, 3), (1, 2))
    assert tally.possible_bouts == []


def test_a_gap_of_exactly_the_setting_joins():
    events = [(2, 2.4, "cough"), (3, 3.5, "other"), (4.4, 5, "cough"), (7.05, 8, "cough")]
    assert tally_of(events).clear_bouts == [Bout(2, 5, 2)]
    assert tally_of(events, 3).clear_bouts == [Bout(2, 8, 3)]


def test_a_possible_cough_can_join_two_clear_bouts():
    sets = ["cough", "cough", "cough other", "cough", "cough"]
    tally = tally_of((2 * n, 2 * n + 1, labels) for n, labels in enumerate(sets))
    assert tally.clear_bouts == [Bout(0, 3, 2), Bout(6, 9, 2)]
    assert tally.possible_bouts == [Bout(0, 9, 5)]


@given(st.sets(st.integers(0, 40)))
def test_bouts_hold_exactly_the_coughs_with_a_near_neighbour(starts):
    tally = tally_of((start, start + 1, "cough") for start in sorted(starts))
    near = [a for a in starts if any(0 < abs(a - b) <= 3 for b in starts)]
    assert sum(bout.coughs for bout in tally.clear_bouts) == len(near)
