"""Bars are drawn at their times, and places where they lie."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.report.plan_figures import progress_figure, routes_figure, timeline_figure
from wsrp_jax.report.plan_layout import RouteMap, Timeline, in_lanes, legs_of, map_points, shortened

BREAK = {"break_minutes": 20, "break_window": [0, 900]}


def rota_of(starts, worker=None, pause=None, made=None, **rest):
    """Visits of an hour, 10 minutes from home."""
    day = two_place_day([{"start": at} for at in starts], [worker or {}], **rest)
    teams = {visit.id: ["w0"] for visit in day.visits[:made]}
    return make_rota(day, wsrp.Plan(day.name, teams, {}, {} if pause is None else {"w0": pause}))


@pytest.mark.parametrize(
    ("pause", "legs"),
    [
        (None, [(530, 540), (760, 770)]),
        (620, [(530, 540), (760, 770)]),
        (515, [(505, 515), (760, 770)]),
        (760, [(530, 540), (780, 790)]),
        (775, [(530, 540), (760, 770)]),
    ],
)
def test_a_leg_is_drawn_on_the_side_of_the_break_on_which_it_is_travelled(pause, legs):
    assert legs_of(rota_of([540, 700], BREAK, pause).shifts[0]) == legs


@pytest.mark.parametrize(
    ("starts", "speed", "ends", "ticks"),
    [
        ([540, 700], 60, (480, 780), [480, 540, 600, 660, 720]),
        ([5], 60, (0, 120), [0, 60]),
        ([600], 2, (480, 780), [480, 540, 600, 660, 720]),  # Five hours' travel is cut to two.
        ([70, 1070], 60, (60, 1140), [*range(60, 1140, 60)]),
        ([70, 1071], 60, (60, 1200), [*range(60, 1200, 120)]),
    ],
)
def test_a_timeline_has_whole_hours_round_the_work(starts, speed, ends, ticks):
    timeline = Timeline.of(rota_of(starts, travel={"speed": speed}))
    assert ((timeline.start, timeline.end), [*timeline.ticks]) == (ends, ticks)


def test_a_bar_has_its_share_of_the_width_and_stays_inside():
    assert Timeline(480, 720).style(540, 660) == "left:25.00%;width:50.00%"
    assert Timeline(480, 720).style(0, 900) == "left:0.00%;width:100.00%"


def test_empty_slots_take_as_few_lanes_as_keep_them_apart():
    lanes = in_lanes(rota_of([0, 30, 60, 80, 90], made=0).empty_slots)
    assert [[stop.visit.start for stop in lane] for lane in lanes] == [[0, 60], [30, 90], [80]]


@pytest.mark.parametrize(
    ("labels", "short"),
    [
        (["Call on Ann", "Call on Bo Li"], ["Ann", "Bo Li"]),
        (["Home visit 1", "Home visit 2"], ["visit 1", "visit 2"]),
        (["Ann Alder"], ["Ann Alder"]),
        (["Ann", "Ann Alder"], ["Ann", "Ann Alder"]),
    ],
)
def test_labels_lose_the_words_that_all_begin_with(labels, short):
    assert [*shortened(labels).values()] == short


def mapped(places, names=None):
    """The first place is the worker's, and each other has a visit."""
    locations = [{"id": f"p{index}", **place} for index, place in enumerate(places)]
    visits = [
        {"location": at["id"], "start": 100 * index, "customer": names and names[index]}
        for index, at in enumerate(locations[1:])
    ]
    day = two_place_day(visits, [{"start_location": "p0"}], locations=locations)
    return make_rota(day, wsrp.Plan(day.name, {visit.id: ["w0"] for visit in day.visits}))


PLANE = [{"x": 100, "y": 50}, {"x": 144, "y": 50}, {"x": 122, "y": 72}]


def test_a_map_fills_its_box_with_north_at_the_top():
    drawn = RouteMap(rota := mapped(PLANE))
    assert (drawn.height, drawn.ruler) == (560, (200, "10 units"))
    assert drawn.line(rota.shifts[0]) == "60,500 940,500 500,60 60,500"
    [line] = routes_figure(rota).axes[0].lines
    assert line.get_xydata().tolist() == [[100, 50], [144, 50], [122, 72], [100, 50]]


@pytest.mark.parametrize("west", [10, 179.5])
def test_at_sixty_degrees_north_a_degree_east_is_half_a_degree_north(west):
    east = (west + 181) % 360 - 180
    rota = mapped([{"lat": 60, "lon": west}, {"lat": 60, "lon": east}, {"lat": 61, "lon": west}])
    origin, *others = map(np.array, map_points(rota.instance).values())
    np.testing.assert_allclose(others - origin, [[55.6, 0], [0, 111.2]], atol=0.01)
    assert RouteMap(rota).ruler == (79, "10 km")


def test_a_name_is_beside_its_place_and_covers_nothing():
    rng = np.random.default_rng(0)
    names = [f"{letter * (3 + index)}" for index, letter in enumerate("abcdefghijklmnopqrstuvwxyz")]
    drawn = RouteMap(mapped([{"x": x, "y": y} for x, y in rng.uniform(0, 9, (27, 2))], names))
    dots = [(x - 7, y - 7, x + 7, y + 7) for x, y in drawn.points.values()]
    labels = {text[0]: (x, y - 14, x + 9 * len(text), y + 4) for x, y, text in drawn.labels()}

    def gap(one, other):
        return max(one[0] - other[2], other[0] - one[2], one[1] - other[3], other[1] - one[3])

    assert len(labels) > 20
    assert max(len(text) for *_, text in drawn.labels()) == 24
    for letter, box in labels.items():
        assert 0 <= box[0] < box[2] <= drawn.width
        assert gap(box, dots[ord(letter) - ord("a")]) == 0
        assert min(gap(box, dot) for dot in dots) >= 0
    assert min(gap(*pair) for pair in combinations(labels.values(), 2)) >= 0


def test_a_figure_has_a_bar_for_each_visit_leg_and_break_in_its_own_lane():
    [axes] = timeline_figure(rota_of([540, 700, 710], BREAK, 620, made=2)).axes
    boxes = (path.get_extents() for bars in axes.collections for path in bars.get_paths())
    assert [(box.x0, box.x1, round(box.y0 + box.y1, 6) / 2) for box in boxes] == [
        *((540, 600, 0), (700, 760, 0), (710, 770, 1)),
        *((530, 540, 0), (760, 770, 0), (620, 640, 0)),
    ]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["w0", "(nobody)"]
    assert [label.get_text() for label in axes.get_xticklabels()][::4] == ["08:00", "12:00"]
    assert (axes.get_xlim(), axes.get_ylim()) == ((480, 780), (1.5, -0.5))


@pytest.mark.parametrize(("first", "scale"), [(30, "linear"), (31, "log")])
def test_a_search_that_has_come_far_is_drawn_on_a_log_scale(first, scale):
    history = pd.DataFrame(
        {"seconds": [0, 1, 2], "best": [first, 12, 10], "lower_bound": [0, 8, 9]}
    )
    [axes] = progress_figure(history).axes
    assert [line.get_ydata().tolist() for line in axes.lines] == [[first, 12, 10], [0, 8, 9]]
    assert (axes.get_yscale(), axes.get_xlim()[0], axes.get_ylim()[0] < 8) == (scale, 0, True)
