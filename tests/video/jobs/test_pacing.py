"""The choice between the method and Lanczos, on a clock that only the work moves."""

import itertools
from fractions import Fraction

import av
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils_video._jobs.pacing import Pacer
from contour_stencils_video._media.handover import Picture

RATE = 30


def simulate(cost, seconds, lanczos=0.003, encoder=0.008):
    """Return whether each frame got the method, which costs `cost(time)`, and how late it left."""
    now, chosen, delays = [0.0], [], []

    def pictures():
        frame = av.VideoFrame(2, 2, "gray")
        frame.time_base, frame.duration = Fraction(1, RATE), 1
        for frame.pts in range(seconds * RATE):
            now[0] = max(now[0], frame.time)
            yield Picture(frame, Fraction(1))

    def maker(name, costs):
        def make(picture):
            now[0] += costs(picture.frame.time)
            return name

        return make

    pacer = Pacer(maker("method", cost), maker("lanczos", lambda _: lanczos), lambda: now[0])
    for number, name in enumerate(pacer(pictures())):
        now[0] += encoder
        chosen.append(name == "method")
        delays.append(now[0] - number / RATE)
    assert pacer.lanczos_frames == chosen.count(False)
    return chosen, delays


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
