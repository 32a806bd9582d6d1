"""Road matrices: from a map that is worked by hand, and in the checker and the search."""

import gzip
import sys

import numpy as np
import pytest

import wsrp_jax as wsrp
from tests.support.extended_days import two_place_day
from tests.support.one_program import with_paid_travel
from tests.support.weeks import random_rota_week

KM = 1 / 111.32  # degrees along the equator, to a part in a hundred either way

# A one-way street round three sides of a square of 1 km, a two-way one along the fourth side that
# cars may not use, a way back for them round a larger loop, and a road that joins none of these.
NODES = {1: (0, 0), 2: (0, 1), 3: (1, 1), 4: (1, 0), 5: (1, -2), 6: (0, -2), 7: (3, 0), 8: (3, 1)}
WAYS = [
    ((1, 2, 3, 4), {"highway": "residential", "oneway": "yes", "maxspeed": "50"}),
    ((4, 1), {"highway": "cycleway", "foot": "yes"}),
    ((4, 5, 6, 1), {"highway": "residential", "oneway": "yes", "maxspeed": "50"}),
    ((7, 8), {"highway": "residential"}),
]


def drawn(nodes, ways):
    points = (
        f'<node id="{at}" version="1" lon="{x * KM}" lat="{y * KM}"/>'
        for at, (x, y) in nodes.items()
    )
    lines = (
        f'<way id="{number}" version="1">'
        + "".join(f'<nd ref="{node}"/>' for node in stops)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (stops, tags) in enumerate(ways, start=1)
    )
    return f'<osm version="0.6">{"".join([*points, *lines])}</osm>'.encode()


@pytest.fixture(scope="module")
def tiny_map(tmp_path_factory):
    pytest.importorskip("osrm", reason="osrm-bindings needs Python 3.12")
    folder = tmp_path_factory.mktemp("map")
    (path := folder / "tiny.osm").write_bytes(drawn(NODES, WAYS))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wsrp_jax.formats.roads.user_cache_path", lambda _: folder)
        yield path


def day_on_the_map(factors=(1, 2, 5), **others):
    points = {"home": NODES[1], "there": NODES[4], **others}
    places = [{"id": name, "lon": x * KM, "lat": y * KM} for name, (x, y) in points.items()]
    return two_place_day(
        [{"start": 600}], [{"travel_factor": it} for it in factors], locations=places
    )


def test_each_way_of_travelling_takes_its_own_roads(tiny_map):
    told = []
    travel = wsrp.with_roads(day_on_the_map(), tiny_map, on_progress=told.append).travel
    # OSRM's profiles drive at four fifths of the limit, cycle at 15 km/h and walk at 5.
    for matrix, there, back in (
        (travel.distance, 3, 5),
        (travel.minutes, 4.5, 7.5),
        (travel.bicycle_distance, 1, 1),
        (travel.bicycle_minutes, 4, 4),
        (travel.foot_distance, 1, 1),
        (travel.foot_minutes, 12, 12),
    ):
        assert matrix == pytest.approx(np.array([[0, there], [back, 0]]), rel=0.04)
    told.clear()
    wsrp.with_roads(day_on_the_map(), tiny_map, on_progress=told.append)
    assert told == []


def test_a_place_far_from_a_road_or_with_no_route_is_named(tiny_map):
    day = day_on_the_map([1], farm=(-1, 0.5), abroad=(-60, 0), island=NODES[7])
    with pytest.warns(wsrp.InputWarning) as warned:
        travel = wsrp.with_roads(day, tiny_map).travel
    said = "\n".join(str(each.message) for each in warned)
    assert '"farm" (1.0 km); the rest is taken to be walked' in said
    assert '"abroad" (60.0 km); that is off the map' in said
    assert 'no route by car between "island" and the other places' in said
    assert travel.minutes[0, 2:] == pytest.approx([0.75 + 12, np.inf, np.inf], rel=0.04)
    assert travel.foot_minutes is None


@pytest.mark.usefixtures("one_program_for_offers")
def test_an_offer_to_a_new_place_goes_by_the_map(tiny_map):
    day = wsrp.with_roads(with_paid_travel(day_on_the_map([1])), tiny_map)
    place = {"id": "new", "lon": KM, "lat": -2 * KM}
    new = {"visits": [{"id": "n", "location": "new", "start": 800, "duration": 30}]}
    new |= {"locations": [place]}
    plan = wsrp.Plan(day.name, {"v0": ["w0"]})
    with pytest.raises(wsrp.InputError, match="give a map"):
        wsrp.offer(day, plan, new)
    answer = wsrp.offer(day, plan, new, map_file=tiny_map, time_limit=1e6)
    # It is on the one-way loop home. In a straight line it would add 3.2 km.
    assert answer.offers[0].extra_money == pytest.approx(0, abs=0.05)


def test_the_command_places_postcodes_and_writes_miles(tiny_map, tmp_path, command):
    (day := tmp_path / "day").mkdir()
    (day / "visits.csv").write_text(
        "Client,Start,Duration,Address,Postcode\nEdith,10:00,30,4 Mill Lane,zz1 4bb\n"
    )
    (day / "workers.csv").write_text("Name,Postcode,Transport\nAnn,ZZ11AA,Walker\n")
    (day / "settings.csv").write_text("setting,value\ndistance_unit,miles\n")
    codes = f"pcds,lat,long\nZZ1 1AA,0,0\nZZ1 4BB,0,{KM}\nZZ9 9ZZ,99.999999,0\n"
    (postcodes := tmp_path / "codes.csv").write_text(codes)
    out = tmp_path / "out.xlsx"
    words = "roads", day, "--map", tiny_map, "--postcodes", postcodes, "--out", out, "--preset=none"
    status, _, errors = command(*words)
    assert (status, "By foot, since their travel_factor is 5: Ann." in errors) == (0, True), errors
    week = wsrp.load_instance(tmp_path / "out.xlsx")
    score = wsrp.score(week, wsrp.Plan(week.name, {week.visits[0].id: ["Ann"]}))
    assert score.terms["operational"] == pytest.approx(2 / 1.609, rel=0.01)
    (day / "workers.csv").write_text("Name,Postcode\nAnn,ZZ9 9ZZ\n")
    status, _, errors = command(*words, "--force")
    assert (status, "it has no postcode of the file" in errors) == (2, True), errors


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("map.osm.pbf", "no map", "cannot be prepared"),
        ("map.txt", "", "not named like a map"),
        ("none.osm", None, "cannot be read"),
    ],
)
@pytest.mark.usefixtures("tiny_map")
def test_a_bad_map_is_refused(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.with_roads(day_on_the_map(), tmp_path / name)


def test_the_wrong_regions_map_is_refused(tiny_map):
    with pytest.raises(wsrp.InputError, match="no road near any place"):
        wsrp.with_roads(day_on_the_map(home=(90, 90), there=(91, 90)), tiny_map)


def test_without_the_package_it_says_what_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "osrm", None)
    with pytest.raises(wsrp.InputError, match="osrm-bindings") as refusal:
        wsrp.with_roads(day_on_the_map(), "region.osm.pbf")
    assert ("Python 3.12" in str(refusal.value)) == (sys.version_info < (3, 12))


@pytest.mark.usefixtures("tiny_map")
def test_a_real_map_gives_likely_roads(public_data):
    towns = {"home": (47.1410, 9.5209), "there": (47.1650, 9.5087), "Balzers": (47.0666, 9.5026)}
    places = [{"id": name, "lat": lat, "lon": lon} for name, (lat, lon) in towns.items()]
    day = two_place_day([{"start": 600}], [{}], locations=places)
    travel = wsrp.with_roads(day, public_data / "maps" / "liechtenstein.osm.pbf").travel
    origins, destinations = np.nonzero(1 - np.eye(3))
    detour = travel.distance[origins, destinations] / day.geography.distance(origins, destinations)
    speed = 60 * travel.distance[origins, destinations] / travel.minutes[origins, destinations]
    assert 1 < detour.min() < detour.max() < 1.8
    assert 20 < speed.min() < speed.max() < 80


def with_own_matrices(**visit):
    travel = {
        "minutes": [[0, 10], [10, 0]],
        "distance": [[0, 8], [9, 0]],
        "foot_minutes": [[0, 20], [25, 0]],
        "foot_distance": [[0, 2], [3, 0]],
        "bicycle_minutes": [[0, "no route"], [4, 0]],
    }
    workers = [{"travel_factor": factor} for factor in (1, 5, 3, 2)]
    return two_place_day(
        [{"start": 600} | visit], workers, version=3, travel=travel, weights={"travel_time": 0.1}
    )


@pytest.mark.parametrize(
    ("who", "distance", "minutes"), [("w0", 17, 20), ("w1", 5, 45), ("w2", 17, 60)]
)
def test_a_workers_way_of_travelling_picks_the_matrix(who, distance, minutes):
    terms = wsrp.score(with_own_matrices(), wsrp.Plan("day", {"v0": [who]})).terms
    assert (terms["operational"], terms["travel_time"]) == (distance, minutes)


def test_one_whose_own_matrix_has_no_route_is_not_sent():
    day = with_own_matrices()
    assert not wsrp.score(day, wsrp.Plan("day", {"v0": ["w3"]})).feasible
    result = wsrp.solve(day, time_limit=1e-9)
    assert (result.plan.team("v0"), result.score.objective, result.lower_bound) == (
        ["w1"],
        9.5,
        None,
    )


@pytest.mark.slow
@pytest.mark.usefixtures("one_program")
def test_the_search_prices_each_workers_own_roads_as_the_checker_does():
    rng, data = np.random.default_rng(0), with_paid_travel(random_rota_week(1)).to_dict()
    size = len(data["locations"])
    for name in ("bicycle_minutes", "bicycle_distance", "foot_minutes", "foot_distance"):
        data["travel"][name] = (rng.uniform(1, 30, (size, size)) * (1 - np.eye(size))).tolist()
    for worker, factor in zip(data["workers"], (1, 2, 5, 1.5), strict=True):
        worker["travel_factor"] = factor
    assert wsrp.first_difference(wsrp.Instance.from_dict(data), method="lns", rounds=150) is None


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "primary", "tunnel": "yes"}])
def test_a_house_is_on_its_street_though_a_faster_road_is_nearer(tiny_map, tags):
    nodes = {1: (0, 0), 2: (10, 0), 3: (10, -0.06), 4: (0, -0.06)}
    ways = [((1, 2), tags | {"oneway": "yes"}), ((2, 3, 4, 1), {"highway": "residential"})]
    path = tiny_map.with_name(f"{tags['highway']}.osm.gz")
    path.write_bytes(gzip.compress(drawn(nodes, ways)))
    day = wsrp.with_roads(day_on_the_map((1,), home=(4.8, -0.06), there=(5, -0.025)), path)
    assert day.travel.distance[0, 1] == pytest.approx(0.2, rel=0.02)


def test_a_house_on_an_island_has_no_route_to_the_town(tiny_map):
    count = 400  # OSRM looks past a small network only for one of a thousand stretches.
    nodes = {1 + i * 2 + j: (-i / 10, j / 5) for i in range(count) for j in range(2)}
    closes = np.reshape([*nodes], (count, 2))
    ways = [(way, {"highway": "residential"}) for way in (*closes, closes[:, 0], (9001, 9002))]
    path = tiny_map.with_name("island.osm")
    path.write_bytes(drawn(nodes | {9001: (0.4, 0), 9002: (0.4, 0.3)}, ways))
    with pytest.warns(wsrp.InputWarning, match="no route by car"):
        day = wsrp.with_roads(day_on_the_map((1,), home=(-0.2, 0.2), there=(0.4, 0.2)), path)
    assert day.travel.minutes[0, 1] == np.inf


def test_a_map_that_is_cut_short_is_refused(tiny_map):
    (path := tiny_map.with_name("cut.osm.gz")).write_bytes(
        gzip.compress(tiny_map.read_bytes())[:50]
    )
    with pytest.raises(wsrp.InputError, match="cannot be unpacked"):
        wsrp.with_roads(day_on_the_map(), path)
