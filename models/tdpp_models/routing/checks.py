"""Faults in a routing case that no single cell shows, and retailers that no tour can serve."""

from collections.abc import Iterator

from tdpp.errors import suggest
from tdpp.plugin import Case, Problem, Tables
from tdpp_models.roads import road_faults
from tdpp_models.routing.evaluate import SLACK
from tdpp_models.routing.schema import RoutingSettings
from tdpp_models.routing.territory import Territory, build_territory


def check(settings: RoutingSettings, tables: Tables) -> Iterator[Problem]:
    if settings.depot not in (names := tables["sites"]["site"].tolist()):
        yield Problem(
            f"the depot {settings.depot!r} is not in sites", suggest(settings.depot, names)
        )
    yield from needs_rows(tables, "demand", "frequencies")
    yield from road_faults(settings, tables, [settings.depot, *tables["demand"]["site"]])


def needs_rows(tables: Tables, *names: str) -> Iterator[Problem]:
    yield from (
        Problem("this has no sound row", "Add one.", name) for name in names if tables[name].empty
    )


def advise(settings: RoutingSettings, tables: Tables) -> Iterator[Problem]:
    yield from unused_sites(tables, {settings.depot})


def unused_sites(tables: Tables, in_use: set[str]) -> Iterator[Problem]:
    names = tables["sites"]["site"]
    if len(idle := names[~names.isin([*in_use, *tables["demand"]["site"]])]):
        others = f", nor have {len(idle) - 1:,} more" if len(idle) > 1 else ""
        message = f"{idle.iloc[0]!r} has no demand and no other part to play{others}"
        yield Problem(message, "It is not visited.", "sites", idle.index[0], "site")


def impossible(case: Case) -> Iterator[str]:
    return out_of_reach(case.derived(build_territory))


def out_of_reach(territory: Territory) -> Iterator[str]:
    first, vehicle, most = len(territory.depots), territory.vehicle, territory.frequencies[-1]
    direct = (territory.far[:first, first:].T + territory.far[first:, :first]).min(axis=1)
    for k, name in enumerate(territory.retailers):
        if (load := territory.needs[first + k, 0] / most) > vehicle.capacity * SLACK:
            yield (
                f"{name} is too large: even at the frequency {most:g} it needs {load:,.6g} a trip, "
                f"and vehicle.capacity = {vehicle.capacity:,.10g}"
            )
        if (
            direct[k] > territory.longest
            and (way := territory.round_trips[k].min()) > territory.longest * SLACK
        ):
            yield (
                f"{name} is too far: the shortest round trip is {way:,.6g}, "
                f"and vehicle.longest_tour = {territory.longest:,.10g}"
            )
