"""A hockey-stick rule tuned on the halibut posterior, and what less risk or a steadier catch would cost."""

from _study import Study, main

import jaxfish


def draw(study: Study) -> None:
    method = {"bootstrap": 60} if study.quick else {"method": "bayes"}
    fit = jaxfish.fit(jaxfish.read(example="halibut"), **method)
    result = jaxfish.optimise(fit, years=30, risk=0.05, trade_off=True, steps=12 if study.quick else 300)
    print(result.summary())
    study.save("rule", result.plot())


if __name__ == "__main__":
    main(__file__, __doc__, draw)
