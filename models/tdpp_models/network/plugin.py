"""Registers the network model."""

from pathlib import Path

from tdpp.plugin import Example, Formulation, Model, hookimpl
from tdpp_models.examples import DATA
from tdpp_models.lazy import later
from tdpp_models.network import checks, evaluate, generate, instance, schema
from tdpp_models.routing.schema import TOUR_PARAMS

NETWORK = Model(
    name="network",
    doc="DCs, plant warehouses, trucks and tours, for many products.",
    settings=schema.NetworkSettings,
    tables=schema.TABLES,
    decisions=schema.DECISIONS,
    check=checks.check,
    advise=checks.advise,
    impossible=checks.impossible,
    formulation=Formulation(
        path=Path(__file__).with_name("formulation.py"),
        # Change this only when the evaluation and the heuristics match the file again.
        digest="0113c227c6a43adc",
        params=TOUR_PARAMS | {"trunk_speed": "trunk.speed", "time_step": "trunk.time_step"},
        read=instance.read,
        fix=instance.fix,
        structural=instance.STRUCTURAL,
    ),
    evaluate=evaluate.evaluate,
    measure=evaluate.measure,
    charts=later("tdpp_models.network.charts", "charts"),
    generators=generate.GENERATORS,
    examples=(
        Example("network", "Three products, four possible DCs and 24 retailers.", DATA / "network"),
    ),
)


@hookimpl
def tdpp_models() -> list[Model]:
    return [NETWORK]
