"""IAM's allocation of a stock's F to fleets and economic metiers."""

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._allocation import split
from jaxfish.io.iam._variables import Source


class Allocation:
    """Arrays are by fleet, biological metier and age, with length 1 along an index that they lack."""

    def __init__(self, source: Source, stock: str) -> None:
        self.source = source
        self.stock = stock
        self.fleets = list(source.fleets)
        self.metiers = list(source.metiers)
        self.ages = source.ages[stock] or ["all"]
        keyed = (
            source.get(stock, name) for name in ("F_fmi", "C_mi", "C_i", "Y_mi", "Y_i", "d_i", "fm", "mm")
        )
        named = [
            one.labels["m"] for variable in keyed if variable for one in variable.entries if "m" in one.labels
        ]
        self.biological = list(dict.fromkeys(named)) or self.metiers

    def _given(self, name: str) -> tuple[np.ndarray, str] | None:
        """The values, and which of f and m they vary by. Catch weights default to numbers times wL_i."""
        variable = self.source.get(self.stock, name)
        if variable is None:
            numbers = self._given(f"C{name[1:]}") if name in ("Y_mi", "Y_i") else None
            weights = self.source.array(self.stock, "wL_i", i=self.ages) / 1000
            return None if numbers is None else (numbers[0] * weights, numbers[1])
        has = "".join(prefix for prefix in "fm" if prefix in variable.indices)
        values = variable.array(
            f=self.fleets if "f" in has else [""], m=self.biological if "m" in has else [""], i=self.ages
        )
        return values, has

    def _by_keys(self, f: np.ndarray, has: str, wanted: tuple[str, ...]) -> tuple[np.ndarray, str] | None:
        for letter in "CY":
            key = self._given(f"{letter}_mi")
            total = self._given(f"{letter}_i")
            if key and total and key[1] in wanted and total[1] == has:
                return split(
                    f, key[0], total[0], tuple(i for i, prefix in enumerate("fm") if prefix not in has)
                ), key[1]
        return None

    def _by_fleet_landings(self, f: np.ndarray) -> np.ndarray | None:
        source = self.source
        stock = self.stock
        weights = next((one for one in map(self._given, ("Y_mi", "Y_i")) if one and "m" in one[1]), None)
        if not (weights and source.get(stock, "fm") and source.get(stock, "Lref_f_e")):
            return None
        landings = (
            source.array(stock, "fm", f=self.fleets, m=self.biological)
            * source.array(stock, "Lref_f_e", f=self.fleets)[:, None]
        )
        return split(f, landings[..., None], np.nansum(weights[0], (0, 2), keepdims=True), 0)

    def _shares(self) -> np.ndarray:
        """By fleet, biological metier and economic metier."""
        if self.source.get(self.stock, "mm"):
            return self.source.array(self.stock, "mm", f=self.fleets, m=self.biological, m2=self.metiers)
        if strange := [name for name in self.biological if name not in self.metiers]:
            raise InputError(
                f"{self.stock}: the biological metier {strange[0]} is no economic one, and mm_matrix does not map it."
            )
        same = np.where(np.equal.outer(self.biological, self.metiers), 1.0, np.nan)
        return np.broadcast_to(same, (len(self.fleets), *same.shape))

    def mortality(self) -> tuple[np.ndarray, np.ndarray]:
        """Total F by age, and F by fleet, economic metier and age."""
        given = self._given("F_fmi")
        if given is None:
            raise InputError(
                f"Stock {self.stock} has no F_fmi. Add it, or if the stock is quarterly give --quarterly "
                f"{self.stock}=DIR."
            )
        total = np.nansum(given[0], (0, 1))
        if not given[1]:
            given = self._by_keys(*given, ("m", "fm")) or given
        if given[1] == "m":
            by_landings = self._by_fleet_landings(given[0])
            given = self._by_keys(*given, ("fm",)) or (given if by_landings is None else (by_landings, "fm"))
        if given[1] == "fm":
            return total, np.einsum("fbi,fbm->fmi", np.nan_to_num(given[0]), np.nan_to_num(self._shares()))
        weights = self._given("Y_i")
        if weights is None or not self.source.get(self.stock, "Lref_f_m_e"):
            raise InputError(
                f"The F of {self.stock} cannot be shared among the fleets. Give C_mi and C_i by fleet, or fm_matrix "
                "with Lref_f_e, or Y_i with Lref_f_m_e."
            )
        landings = np.nan_to_num(self.source.array(self.stock, "Lref_f_m_e", f=self.fleets, m=self.metiers))
        return total, split(total, landings[..., None], np.nansum(weights[0]), (0, 1))

    def discard_shares(self, by_cell: np.ndarray) -> np.ndarray:
        """By fleet, economic metier and age. Where several biological metiers feed one, their mean."""
        values, has = self._given("d_i") or (np.zeros((1, 1, 1)), "")
        if "m" not in has:
            return np.broadcast_to(values, by_cell.shape)
        values = np.broadcast_to(values, (len(self.fleets), *values.shape[1:]))
        feeds = np.nan_to_num(self._shares())
        known = np.einsum("fbi,fbm->fmi", 1.0 * ~np.isnan(values), feeds)
        return np.einsum("fbi,fbm->fmi", np.nan_to_num(values), feeds) / np.where(known > 0, known, np.nan)
