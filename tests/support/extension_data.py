"""Random data for each built-in extension."""

import pandas as pd


def some(rng, low, high, chance=0.5):
    return rng.randint(low, high) if rng.random() < chance else None


def places(case, rng, count):
    periods = case["horizon"]["periods"]
    sites = list(case["sites"]["site"])
    return dict.fromkeys((rng.choice(sites), rng.randint(1, periods)) for _ in range(count))


def capacity(case, rng, coupled=False):
    case["routes"]["capacity"] = [some(rng, 0, 2) for _ in case["routes"].index]
    columns = {"healthy_capacity": (1, 4), "faulty_capacity": (4, 8), "repair_starts": (0, 1)}
    if coupled:
        columns |= {"storage_capacity": (5, 9), "repair_capacity": (0, 2)}
    for name, (low, high) in columns.items():
        case["sites"][name] = [some(rng, low, high, 0.4) for _ in case["sites"].index]


def safety_stock(case, rng):
    rows = [
        (site, None, rng.randint(0, 2), rng.choice([1, 8.5, 60])) for site in case["sites"]["site"]
    ]
    rows = rng.sample(rows, 2)
    rows += [(*place, rng.randint(0, 2), some(rng, 0, 90, 0.7)) for place in places(case, rng, 2)]
    case["safety_stock"] = pd.DataFrame(rows, columns=["site", "period", "level", "shortfall_cost"])


def trade(case, rng):
    """Only sales with a limit may pay more than purchases cost."""

    def offers(count, **columns):
        return pd.DataFrame(
            {"site": site, "first": first, "every": rng.randint(1, 3), "name": f"n{first}"}
            | {name: draw() for name, draw in columns.items()}
            for site, first in places(case, rng, count)
        )

    def limit():
        return some(rng, 0, 2)

    case["purchases"] = offers(
        2, lead_time=lambda: rng.randint(0, 2), price=lambda: rng.randint(10, 40), limit=limit
    )
    case["scrapping"] = offers(1, cost=lambda: rng.randint(-3, 3), limit=limit)
    case["sales"] = offers(2, limit=limit)
    case["sales"]["price"] = [
        rng.randint(0, 10 if pd.isna(n) else 60) for n in case["sales"]["limit"]
    ]


def install_dismantle(case, rng):
    for name in "installations", "dismantlings":
        rows = [(*place, rng.randint(1, 2)) for place in places(case, rng, 2)]
        case[name] = pd.DataFrame(rows, columns=["site", "period", "quantity"])


def dispatch_cost(case, rng):
    case["routes"]["dispatch_cost"] = [some(rng, 1, 15) for _ in case["routes"].index]


DATA = {
    add.__name__: add for add in (capacity, safety_stock, trade, install_dismantle, dispatch_cost)
}
