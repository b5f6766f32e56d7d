"""The bundled published series, and the invented fishery."""

from pathlib import Path

from jaxfish._input._errors import check_choice

EXAMPLES = {
    "halibut": "Pacific halibut, 1929-1987, million lb (International Pacific Halibut Commission)",
    "yellowfin": "Eastern Pacific yellowfin tuna, 1934-1955, thousand lb (Schaefer 1957)",
    "albacore": "South Atlantic albacore, 1967-1989, thousand t (Polacheck, Hilborn and Punt 1993)",
    "hake": "Northern Namibian hake, 1965-1988, thousand t (Polacheck, Hilborn and Punt 1993)",
}


FISHERY_EXAMPLES = ("mixed", "starter")


def example_path(name: str) -> Path:
    return Path(__file__).parent / "examples" / f"{check_choice('example', name, EXAMPLES)}.csv"


def fishery_example_path(name: str | None) -> Path:
    return Path(__file__).parent / "examples" / check_choice("example", name, FISHERY_EXAMPLES)
