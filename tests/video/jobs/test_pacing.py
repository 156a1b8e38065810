"""The choice among the method and its stand-ins, on a clock that only the work moves."""

import collections
import itertools
from fractions import Fraction

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils_video._jobs.pacing import Pacer
from contour_stencils_video._media.handover import SourceFrame

RATE = 30


def simulate_ladder(costs, seconds, encoder=0.008):
    """Return each frame's method, how late it left, and the warnings. Costs depend on time."""
    now, chosen, delays, warnings = [0.0], [], [], []
    costs = {**costs, "Lanczos": lambda _: 0.003}
    names = list(costs)

    def pictures():
        frame = av.VideoFrame(2, 2, "gray")
        frame.time_base, frame.duration = Fraction(1, RATE), 1
        for frame.pts in range(seconds * RATE):
            now[0] = max(now[0], frame.time)
            yield SourceFrame(frame, Fraction(1))

    def make(picture, choice):
        now[0] += costs[names[choice]](picture.frame.time)
        return names[choice]

    pacer = Pacer(make, names, lambda: now[0], warnings.append)
    for number, name in enumerate(pacer(pictures())):
        now[0] += encoder
        chosen.append(name)
        delays.append(now[0] - number / RATE)
    assert pacer.given_away == collections.Counter(name for name in chosen if name != names[0])
    assert len(warnings) == len(runs(chosen)) - 1
    return chosen, delays, warnings


def simulate(cost, seconds):
    """Return whether each frame got a method that has only Lanczos behind it, and its delay."""
    chosen, delays, _ = simulate_ladder({"method": cost}, seconds)
    return [name == "method" for name in chosen], delays


def steady(**costs):
    return {name: lambda _, own=cost: own for name, cost in costs.items()}


def runs(chosen):
    return [len(list(run)) for _, run in itertools.groupby(chosen)]


def test_a_method_that_fits_keeps_every_frame_despite_a_slow_start_and_a_stall():
    chosen, delays = simulate(lambda time: {0: 3, 20: 0.6}.get(time, 0.015), 40)
    assert all(chosen)
    assert delays[-1] < 1 / RATE


def test_a_slow_method_leaves_once_and_its_trials_are_not_shown():
    chosen, delays = simulate(lambda time: 0.04, 120)
    assert len(runs(chosen)) == 2
    assert max(delays) < 0.25


def test_the_method_returns_when_the_computer_is_free_again():
    chosen, _ = simulate(lambda time: 0.06 if 5 < time < 12 else 0.015, 30)
    assert len(runs(chosen)) == 3
    assert all(chosen[17 * RATE :])


def test_each_relapse_doubles_the_stay():
    # The method is quick whenever it is tried, and slow once it has returned.
    latest = [-1.0]

    def cost(time):
        is_trial, latest[0] = time > latest[0] + 1, time
        return 0.01 if is_trial else 0.06

    stays = runs(simulate(cost, 200)[0])[1:-1:2]
    assert [round(frames / RATE) for frames in stays] == [4, 8, 16, 32, 64, 64]


@given(st.lists(st.floats(0.001, 0.08), min_size=40, max_size=40))
def test_under_any_load_it_stays_in_step_and_seldom_changes(costs):
    chosen, delays = simulate(lambda time: costs[int(time)], 40)
    assert max(delays) < 0.5
    assert all(length >= 4 * RATE - 1 for length in runs(chosen)[1:-1:2])


@pytest.mark.parametrize(
    ("costs", "best"),
    [
        (steady(large=0.07, network=0.02, trained=0.01), "network"),
        (steady(large=0.07, network=0.03, trained=0.02), "trained"),
        (steady(large=0.09, network=0.06, trained=0.05), "Lanczos"),
    ],
)
def test_it_settles_on_the_best_method_that_keeps_pace(costs, best):
    chosen, delays, warnings = simulate_ladder(costs, 90)
    assert set(chosen[RATE // 2 :]) == {best}
    assert warnings[-1].endswith(f"{best} takes over")
    assert max(delays) < 0.75
    assert max(delays[3 * RATE :]) < 0.15


def test_it_climbs_as_far_as_there_is_time():
    def cost(idle):
        return lambda time: idle * (5 if time < 10 else 1.5 if time < 40 else 1)

    costs = {"large": cost(0.019), "network": cost(0.012), "trained": cost(0.01)}
    chosen, _, warnings = simulate_ladder(costs, 60)
    assert [chosen[second * RATE] for second in (9, 39, 59)] == ["Lanczos", "network", "large"]
    assert warnings[-1].endswith("there is time for large again")


def test_a_slow_stand_in_does_not_bar_the_way_back():
    costs = {"own": lambda time: 0.05 if time < 5 else 0.015, **steady(network=0.04, trained=0.01)}
    assert simulate_ladder(costs, 20)[0][-1] == "own"


@given(st.lists(st.floats(0.2, 4), min_size=40, max_size=40))
def test_under_any_load_a_ladder_stays_in_step(loads):
    idle = {"large": 0.02, "network": 0.012, "trained": 0.009}
    costs = {name: lambda time, own=own: own * loads[int(time)] for name, own in idle.items()}
    assert max(simulate_ladder(costs, 40)[1]) < 0.75
