"""Faults in a routing case that no single cell shows, and retailers that no tour can serve."""

from collections.abc import Iterator

from tdpp.errors import suggest
from tdpp.plugin import Case, Problem, Tables
from tdpp_models.design.checks import needs_rows, unused_sites
from tdpp_models.design.roads import road_faults
from tdpp_models.routing.evaluate import SLACK
from tdpp_models.routing.schema import RoutingSettings
from tdpp_models.routing.territory import Territory, build_territory


def check(settings: RoutingSettings, tables: Tables) -> Iterator[Problem]:
    if settings.depot not in (names := tables["sites"]["site"].tolist()):
        message = f"the depot {settings.depot!r} is not in sites"
        yield Problem(message, suggest(settings.depot, names))
    yield from needs_rows(tables, "demand", "frequencies")
    stops = [settings.depot, *tables["demand"]["site"]]
    yield from road_faults(settings, tables, (stops, stops))


def advise(settings: RoutingSettings, tables: Tables) -> Iterator[Problem]:
    yield from unused_sites(tables, {settings.depot})


def impossible(case: Case) -> Iterator[str]:
    return out_of_reach(case.derived(build_territory))


def out_of_reach(territory: Territory) -> Iterator[str]:
    first = len(territory.depots)
    vehicle = territory.vehicle
    most = territory.frequencies[-1]
    direct = (territory.far[:first, first:].T + territory.far[first:, :first]).min(axis=1)
    for k, name in enumerate(territory.retailers):
        if (load := territory.needs[first + k, 0] / most) > vehicle.capacity * SLACK:
            yield (
                f"{name} is too large: even at the frequency {most:g} it needs {load:,.6g} a trip, "
                f"and vehicle.capacity = {vehicle.capacity:,.10g}"
            )
        way = direct[k] if direct[k] <= territory.longest else territory.round_trips[k].min()
        if way > territory.longest * SLACK:
            yield (
                f"{name} is too far: the shortest round trip is {way:,.6g}, "
                f"and vehicle.longest_tour = {territory.longest:,.10g}"
            )
