"""What a column may hold, and the words for it in English, French, Spanish, Portuguese and the field's shorthand."""

from typing import NamedTuple


class Meaning(NamedTuple):
    """The role is year, stock, species, catch, effort, index, error, time, month or years for a column that may be
    used. It is counter or other for one that is left out with a warning, and quiet for one that needs none."""

    role: str | None  # None for a name that tells nothing, such as a fleet's or a survey's
    what: str = ""  # how a message calls a column that is not used
    sure: bool = True  # False if the role is taken only for want of a better column
    is_aside: bool = False  # it describes a series, so an error beyond it still stands beside that series


UNKNOWN = Meaning(None, "not recognised")
YEAR = Meaning("year", "another column of years")
STOCK = Meaning("stock", "names of stocks")
SPECIES = Meaning("species", "names of species")
CATCH = Meaning("catch", "a catch")
PERHAPS_CATCH = Meaning("catch", "a total or a weight", sure=False)
EFFORT = Meaning("effort", "effort")
PERHAPS_EFFORT = Meaning("effort", "perhaps effort", sure=False)
INDEX = Meaning("index", "an index")
ERROR = Meaning("error", "an error")
TIME = Meaning("time", "a time")
MONTH = Meaning("month", "a month")
COUNTER = Meaning("counter", "a count", is_aside=True)
BOUND = Meaning("other", "a bound of an interval", is_aside=True)
VARIANCE = Meaning("other", "a variance", is_aside=True)
COUNT = Meaning("other", "a count", is_aside=True)
LOG = Meaning("other", "a logarithm")
FISHING_RATE = Meaning("other", "a rate of fishing or mortality")
DISCARDS = Meaning("other", "discards or bycatch")
RECRUITS = Meaning("other", "recruits")
MONEY = Meaning("other", "money")
MANAGEMENT = Meaning("other", "a quota or a reference point")
MODELLED = Meaning("other", "a model's output")
RATIO = Meaning("other", "a share or a ratio")
SIZE = Meaning("other", "a size or an age")
SETTING = Meaning("other", "a place, a season or the environment")
LABEL = Meaning("other", "a label")

MEASURED = ("catch", "effort", "index")


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These count only as the whole header, digits aside.
WHOLE_NAMES = {
    YEAR: _set(
        "year years yr yrs y annee annees an ano anos anio jahr timec date fecha saison season temporada safra "
        "fishingyear"
    ),
    STOCK: _set("stock stocks stockid stockname stockcode stockkeylabel fishstock"),
    SPECIES: _set("species espece especes especie especies"),
    CATCH: _set("c ct obsc yield tc"),
    PERHAPS_CATCH: _set("total totals tot totaux totales tonnes tons toneladas totaltonnes"),
    EFFORT: _set(
        "e et obse days daysatsea joursdemer jours trips hours hooks skates fishingdays fishingtime"
    ),
    INDEX: _set("i it bt obsi u b stocksize"),
    TIME: _set("time timei timee t timing temps"),
    LABEL: _set("unit units area zone value valeur valor"),
    COUNTER: _set(
        "x id n no nr num row rows rowid rownumber rownames rowname obs ligne numero unnamed level"
    ),
    FISHING_RATE: _set("z m hr er ft fy fcur ftot ftotal fsq fmult ffull fapical meanf avgf"),
    RECRUITS: _set("r rec recs"),
    VARIANCE: _set("var"),
    BOUND: _set("min max lb ub"),
    ERROR: _set("std"),
}
ERROR_WORDS = _set(
    "se cv sd stderr stdev stddev sigma error errors erreur erro ecart deviation desvio desviacion logse selog "
    "logsd sdlog rse pse stdevfac stdevfaci stdevfacc stdevface"
)
MONTH_WORDS = _set("month mois mes")
PERIODS_A_YEAR = {
    **dict.fromkeys(_set("semester semestre half"), 2),
    **dict.fromkeys(_set("quarter qtr qrt quart trimestre trim quartal"), 4),
    **dict.fromkeys(MONTH_WORDS, 12),
}
# The headers of a table with a row for each value.
SERIES_NAMES = _set("series serie variable name type")
VALUE_NAMES = _set("value valeur valor obs observation")
DURATION_NAMES = _set("duration duree duracion duracao dt dtc")
FACTOR_NAMES = _set("factor facteur fator stdevfac")
TIME_WORDS = _set("time timing timei date dates fecha")
YEAR_WORDS = _set("year years annee yr ano anio")
INDEX_WORDS = _set(
    "index indices indice cpue lpue wpue npue pue cpu survey abundance abondance abundancia biomass biomasse "
    "biomasa biomassa ssb spawners campagne campana campanha crucero cruzeiro rendement rendements rendimiento "
    "rendimientos rendimento"
)
EFFORT_WORDS = _set("effort efforts esfuerzo esforco")
CATCH_WORDS = _set(
    "catch catches capture captures captura capturas landings landing landed debarquement debarquements "
    "desembarque desembarques desembarco desembarcos descargas prises yield removals harvest totalcatch"
)
EFFORT_UNITS = _set(
    "days hours hrs trips hooks skates kwdays kwd seadays boatdays jours heures marees hamecons dias horas "
    "mareas viajes viagens anzuelos anzois potlifts lifts"
)
NUMBER_WORDS = _set("n no nb nr num number nombre numero count")
RATE_WORDS = _set("rate rates ratio taux tasa taxa fraction")
# A word of these outweighs any word for a catch, effort or index. The first that fits is taken.
OTHER_WORDS = {
    BOUND: _set(
        "lower upper lo hi low high lwr upr lcl ucl ci lci uci confidence percentile quantile inferior superior "
        "inferieure superieure inferieur superieur borne bornes limite lim ic confianza confiance confianca"
    ),
    VARIANCE: _set("variance varianza variancia"),
    LOG: _set("log ln logarithm logcpue lncpue logindex lnindex logobs logcatch"),
    FISHING_RATE: _set(
        "f fbar fmort mort mortality mortalite mortalidad mortalidade expl exploitation explotacion exploracao "
        "pressure harvestrate"
    ),
    MANAGEMENT: _set(
        "tac tacc quota cuota advice advised acl abc ofl fmsy bmsy ffmsy bbmsy msy blim bpa btrigger flim fpa"
    ),
    DISCARDS: _set("bycatch discard discards discarded rejets descarte descartes rejeicoes devolucoes"),
    RECRUITS: _set(
        "recruit recruits recruitment recrues recrutement reclutas reclutamiento recrutas recrutamento yoy"
    ),
    MONEY: _set(
        "price prices prix precio preco cost costs revenue profit ingresos eur euro euros usd dollars gbp"
    ),
    MODELLED: _set("predicted pred fitted residual residuals resid"),
    COUNT: _set("samples stations nobs nhauls ntows muestras amostras"),
    RATIO: _set("sex proportion prop positive occurrence"),
    SIZE: _set("age edad idade length longueur talla comprimento maturity"),
    SETTING: _set(
        "temp temperature temperatura sst salinity wind nao amo pdo enso soi upwelling rainfall chlorophyll covariate "
        "depth profondeur profundidad profundidade lat lon latitude longitude day doy quarter trimestre week"
    ),
    LABEL: _set("comment comments note notes source flag remarks observaciones"),
}
# These say what a column is unless its header also names a catch, effort or index.
LESSER_WORDS = {
    COUNT: _set(
        "hauls tows sets lances vessels boats fishers fishermen licences licenses permits navires barcos buques "
        "embarcaciones embarcacoes grt gt kw hp hauled"
    ),
    RATIO: _set("percent pct share ratio"),
    MONEY: _set("value valeur valor"),
}
# What a header adds to that of an index to head a column about it, as in cpue_n.
COMPANION_WORDS = {
    COUNT: _set(
        "n no nb num number count size sample samples obs records hauls tows sets trips vessels boats id"
    ),
    VARIANCE: _set("var precision"),
    SETTING: _set("area coverage season vessel ship gear"),
    EFFORT: _set("effort days hours hooks"),
    CATCH: _set("catch landings"),
    BOUND: _set("min max minimum maximum inf sup lb ub limit bound"),
    MODELLED: _set("sqrt fit hat smooth smoothed trend avg average ma lag change anomaly"),
}
BOUND_PAIRS = {
    tuple(pair.split("/"))
    for pair in _set(
        "l/u l/h ll/ul lb/ub lc/uc lcb/ucb li/ls min/max inf/sup bas/haut basse/haute bajo/alto baixo/alto "
        "minimo/maximo 5/95 05/95 10/90 25/75"
    )
}
FLEET_WORDS = _set(
    "fleet fleets flotte flottille flota frota gear gears engin arte metier country pays pais nation flag sector "
    "trawl trawls trawlers line lines longline longlines longliners gillnet gillnets nets seine seiners creel "
    "creels pots traps dredge artisanal industrial commercial recreational foreign domestic other others chalut "
    "palangre filet arrastre cerco enmalle arrasto spain france portugal ireland uk england scotland "
    "norway denmark germany netherlands belgium sweden italy japan canada usa"
)
PLACE_WORDS = _set("area areas region zone zona division subarea subdivision port puerto porto state")
FILLERS = _set("mean estimate est value median moyenne media valor valeur index")
MARKERS = (
    ERROR_WORDS
    | MONTH_WORDS
    | TIME_WORDS
    | YEAR_WORDS
    | _set("standard std log ln type of the fac de tipica tipico estandar padrao")
)
