"""Sharing the recovery of sole among the fleets of the invented mixed fishery, so that each keeps half its profit."""

from _study import Study, main

import jaxfish


def draw(study: Study) -> None:
    fishery = jaxfish.read_fishery(example="mixed")
    today = jaxfish.simulate(fishery, years=2, outputs=["fleets.gross_profit"]).to_dict()["fleets"]
    result = jaxfish.optimise(
        fishery,
        years=11,
        objective="value-added",
        final_ssb={"sole": 20_000},
        min_profit={fleet: one["gross_profit"][0] / 2 for fleet, one in today.items()},
        bounds=(0.3, 1.3),
        max_change=0.15,
        replicates=0 if study.quick else 500,
        steps=12 if study.quick else 300,
    )
    print(result.summary())
    study.save(
        "plan",
        result.plot(
            "plan", "sole.ssb", *(f"{fleet}.gross_profit" for fleet in result["fleets"].fleet.values)
        ),
    )


if __name__ == "__main__":
    main(__file__, __doc__, draw)
