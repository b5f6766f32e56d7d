"""The viability kernels that Touzeau (1997, IV.3) drew by hand, with and without control."""

from _study import Study, main

import jaxfish

BOX = {"r": 1, "k": 1, "q": 1, "effort": (0.6, 1), "catch": (0.15, 0.35)}
CASES = {
    "no fleet dynamics": {},
    "with a floor on biomass": {"min_biomass": 0.25},
    "case 1": {"price": 0.8, "cost": 0.24},
    "case 3": {"price": 1, "cost": 0.3},
    "case 2 bis": {"price": 1.2, "cost": 0.36},
    "case 2": {"price": 4, "cost": 1.2},
}


def draw(study: Study) -> None:
    with study.figure(
        "kernels", "Viable without control (dark), only with it (light), or not at all (white)", 2, 3
    ) as grid:
        for axes, (name, options) in zip(
            grid.flat, list(CASES.items())[: 1 if study.quick else None], strict=False
        ):
            shares = []
            for bound, shade in ((0.1, "#bfe0f2"), (0, "#4a9cc9")):
                result = jaxfish.viability(max_change=bound, **BOX, **options)
                kernel = result["kernel"]
                axes.contourf(kernel.effort, kernel.catch, kernel.margin.T, [0, 1], colors=shade)
                shares.append(f"{result.to_dict()['viable_share']:.3f}")
            axes.plot(kernel.effort, kernel.effort * (1 - kernel.effort), color="#222", linewidth=1)
            axes.set(
                title=f"{name}: {' and '.join(shares)}", xlabel="Effort", ylabel="Catch", ylim=BOX["catch"]
            )


if __name__ == "__main__":
    main(__file__, __doc__, draw)
