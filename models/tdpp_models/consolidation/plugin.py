"""Registers the consolidation model."""

from pathlib import Path

from tdpp.plugin import Example, Formulation, Model, hookimpl
from tdpp_models.consolidation import checks, evaluate, generate, instance, schema
from tdpp_models.design.roads import PARAMS
from tdpp_models.examples import DATA
from tdpp_models.lazy import later

CONSOLIDATION = Model(
    name="consolidation",
    doc="Whether each product goes direct, or shares trucks from a DC.",
    settings=schema.ConsolidationSettings,
    tables=schema.TABLES,
    decisions=schema.DECISIONS,
    check=checks.check,
    advise=checks.advise,
    formulation=Formulation(
        path=Path(__file__).with_name("formulation.py"),
        # Change this only when the evaluation and the heuristics match the file again.
        digest="5d2b39b0902cbc72",
        params=PARAMS | {name: name for name in schema.OWN_SETTINGS},
        read=instance.read,
        fix=instance.fix,
        structural=instance.STRUCTURAL,
    ),
    evaluate=evaluate.evaluate,
    measure=evaluate.measure,
    charts=later("tdpp_models.consolidation.charts", "charts"),
    generators=generate.GENERATORS,
    examples=(
        Example(
            "consolidation",
            "Four products in two groups, for twenty cities.",
            DATA / "consolidation",
        ),
    ),
)


@hookimpl
def tdpp_models() -> list[Model]:
    return [CONSOLIDATION]
