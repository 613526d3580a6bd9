import doctest
import inspect
from pathlib import Path

import pytest

import coterie

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def parameters(function):
    return " ".join(inspect.signature(function).parameters)


def test_the_public_surface_is_this_and_no_more():
    names = "Alert CoterieError Explanation GroupScorer InputError Monitor Options Partition"
    names += " PlantedGroup explain partition simulate"
    assert dir(coterie) == sorted(coterie.__all__) == names.split()
    assert parameters(coterie.explain) == "events members at key window every alert_budget options"
    assert all(getattr(coterie, name).__doc__ for name in coterie.__all__)
    assert parameters(coterie.partition) == "events options"
    assert parameters(coterie.simulate) == "seed vertices days groups"
    for detector in (coterie.Monitor, coterie.GroupScorer):
        assert parameters(detector) == "window every alert_budget lateness options"
    members = " ".join(name for name in dir(coterie.Monitor) if not name.startswith("_"))
    assert members == "add add_many advance explain finish open_alerts phase restore save set_aside"
    assert " ".join(coterie.Options.__annotations__) == (
        "time_field src_field dst_field attribute_field key_field count_field timezone time_format"
        " model criterion dimension xi ignore_vertices ignore_attributes aliases quiet_periods"
        " threads"
    )
    assert not hasattr(coterie, "Pipeline")


def test_every_public_name_is_documented():
    text = PAGE.read_text("utf-8")
    assert all(f"`{name}" in text for name in [*coterie.__all__, *coterie.Options.__annotations__])


def test_the_documented_examples_run():
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert attempted > 20
    assert not failed


def test_a_simulation_is_seeded_and_holds_its_groups():
    kinds = ["emerging", "vanishing", "shifting"]
    events, truth = coterie.simulate(3, groups=kinds)
    assert (events, truth) == coterie.simulate(3, groups=kinds)
    assert events != coterie.simulate(4, groups=kinds)[0]
    assert [group.kind for group in truth] == kinds
    assert {name for group in truth for name in group.members} <= set(events["src"].to_pylist())


@pytest.mark.parametrize(
    "arguments", [{"groups": "emerging"}, {"days": 0}, {"vertices": 10, "groups": ["emerging"] * 3}]
)
def test_an_impossible_simulation_is_refused(arguments):
    with pytest.raises(coterie.InputError):
        coterie.simulate(**arguments)
