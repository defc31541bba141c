"""Faults in a network case that no single cell shows, and reasons why it has no solution."""

from collections.abc import Iterator

from tdpp.errors import suggest
from tdpp.plugin import Case, Problem, Tables
from tdpp_models.design.checks import needs_rows, plants_and_centres, unused_sites
from tdpp_models.design.demand import demand_faults
from tdpp_models.design.roads import road_faults
from tdpp_models.network.chain import build_chain
from tdpp_models.network.schema import NetworkSettings
from tdpp_models.routing.checks import out_of_reach


def check(settings: NetworkSettings, tables: Tables) -> Iterator[Problem]:
    products, demand = tables["products"], tables["demand"]
    yield from needs_rows(tables, "levels", "demand", "frequencies")
    dcs = tables["levels"]["site"]
    stops = [*dcs, *demand["site"]]
    yield from road_faults(settings, tables, (stops, stops), (products["plant"], dcs))
    yield from demand_faults(tables)
    if len(products):
        yield from needs_rows(tables, "trucks")
        for row in demand.index[~demand["product"].isin(products["product"])][:20]:
            name = demand["product"][row]
            fix = suggest(name, products["product"])
            yield Problem(f"{name!r} is not in products", fix, "demand", row, "product")


def advise(settings: NetworkSettings, tables: Tables) -> Iterator[Problem]:
    yield from unused_sites(tables, plants_and_centres(tables))
    sites = tables["sites"]
    priced = len(tables["trucks"]) or sites["holding_cost"].any()
    if priced and tables["products"].empty:
        message = "no product has a plant, so trucks and stock at DCs cost nothing"
        yield Problem(message, "Add products.")
    stray = (sites["holding_cost"] > 0) & ~sites["site"].isin(tables["levels"]["site"])
    for row in sites.index[stray][:1]:
        message = f"{sites['site'][row]!r} cannot be a DC, so its holding cost is not used"
        yield Problem(message, "A retailer's goes in demand.", "sites", row, "holding_cost")


def impossible(case: Case) -> Iterator[str]:
    chain = case.derived(build_chain)
    yield from out_of_reach(chain.territory)
    largest = [max(level.capacity for level in own) for own in chain.levels.values()]
    demand, room = chain.territory.needs[:, 0].sum(), sum(largest)
    if demand > room * (1 + 1e-9):
        yield f"demand is {demand:,.10g}, and all DCs at their largest can take {room:,.10g}"
        return
    for p, name in enumerate(chain.products):
        demand, count = chain.demand[:, p].sum(), chain.warehouses[p]
        if demand > (room := sum(sorted(largest)[-count:])) * (1 + 1e-9):
            yield (
                f"all {demand:,.10g} of {name} must pass its warehouses, of which it may have "
                f"{count}, and the largest can take {room:,.10g}"
            )
