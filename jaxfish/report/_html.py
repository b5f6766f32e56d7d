"""report.html: one file that needs nothing else."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxfish._results._stored import Stored
from jaxfish.io._tables import tidy
from jaxfish.report import _advice_words as advice_words
from jaxfish.report import _sensitivity_words as sensitivity_words
from jaxfish.report import _words as words
from jaxfish.report._panels import available
from jaxfish.report._style import Panel, svg_uri


def render(template: str, **context: Any) -> str:
    environment = Environment(
        loader=PackageLoader("jaxfish.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": words.number,
        "percent": words.percent,
        "cell": words.cell_text,
        "with_interval": words.with_interval,
        "label": lambda name: words.LABELS.get(name, name),
        "setting": words.setting_text,
    }
    return environment.get_template(template).render(**context)


def _image(stored: Stored, panel: Panel) -> str:
    return svg_uri(partial(panel.draw, stored=stored))


def _drawn(stored: Stored, panels: dict[str, Panel], images: Mapping[str, str]) -> list[dict[str, Any]]:
    return [
        panel._asdict() | {"image": images.get(name) or _image(stored, panel)}
        for name, panel in panels.items()
    ]


def fit_images(stored: Stored) -> dict[str, str]:
    return {name: _image(stored, panel) for name, panel in available(stored).items()}


def fit_report(stored: Stored, images: Mapping[str, str]) -> str:
    """`images` are any that `fit_images` drew before the diagnostics were known."""

    def rows(group: str, axis: str) -> list[dict]:
        columns = tidy(stored.groups[group], (axis,)) if group in stored.groups else {}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    return render(
        "fit.html",
        record=stored.record,
        data=stored.data,
        heading=words.heading(stored.record),
        findings=words.findings(stored.record),
        can_rank=words.can_rank_curves,
        advice_words=advice_words,
        sensitivity_words=sensitivity_words,
        points_used=words.points_used(stored),
        current_rows=words.current_rows(stored.record),
        members_table=words.members_table,
        kobe_table=words.kobe_table,
        kobe_shares=words.KOBE_SHARES,
        intervals=words.INTERVALS[stored.record["intervals"]],
        panels=_drawn(stored, available(stored), images),
        policies=rows("projections", "policy"),
        path=rows("effort_path", "year"),
    )


def page_report(stored: Stored, panels: dict[str, Panel]) -> str:
    drawn = _drawn(stored, panels, images={})
    sections = list(dict.fromkeys(panel["section"] for panel in drawn))
    return render("result.html", record=stored.record, page=stored.page, panels=drawn, sections=sections)
