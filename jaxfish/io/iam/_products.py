"""IAM's sheet of price flexibilities: which species make each product, and the elasticities among products."""

import math
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.io.iam._blocks import Entry, entries
from jaxfish.io.sheets._sheet import Sheet


def _products(sheet: Sheet, found: list[Entry], stocks: list[str], notes: list[str]) -> dict[str, str]:
    """By species."""
    products: dict[str, str] = {}
    for one in found:
        if one.labels["v"] != "ep" or math.isnan(one.value) or one.value == 0:
            continue
        species = one.labels.get("e")
        product = one.labels.get("p")
        if species is None or product is None or one.value != 1:
            raise InputError(
                f"{sheet.where(one.row)}: ep must be 0 or 1, by species (e__) and product (p__)."
            )
        if species not in stocks:
            notes.append(f"{sheet.where(one.row)}: {species} is no species of the fishery, and was left out.")
        elif products.setdefault(species, product) != product:
            raise InputError(f"{sheet.where(one.row)}: {species} is in two products. Keep one.")
    return products


def add_products(sheet: Sheet, rows: dict[str, list[dict[str, Any]]], notes: list[str]) -> None:
    """Give each stock its product, and add the flexibilities table. A row of beta_pp is the product priced."""
    found = entries(sheet)
    products = _products(sheet, found, [row["stock"] for row in rows["stocks"]], notes)
    if not products:
        notes.append(f"{sheet.label}: puts no species in a product (v__ep), and was not used.")
        return
    for row in rows["stocks"]:
        row["product"] = products.get(row["stock"], "")
    for one in (one for one in found if one.labels["v"] == "beta_pp"):
        pair = {"product": one.labels.get("p"), "other_product": one.labels.get("p2")}
        if None in pair.values():
            raise InputError(
                f"{sheet.where(one.row)}: beta_pp needs a product (p__) for its row and its column."
            )
        if math.isnan(one.value):
            notes.append(
                f"{sheet.where(one.row)}: a beta_pp is empty or -1, which means missing. It counts as 0."
            )
        elif set(pair.values()) <= set(products.values()):
            rows["flexibilities"].append(pair | {"product_flexibility": one.value})
        elif one.value:
            notes.append(
                f"{sheet.where(one.row)}: a beta_pp is of a product without species, and was left out."
            )
    notes.append("Prices follow the landings of every product, where IAM keeps only the last one's factor.")
