"""An invented fishery with a stock of each kind, in which every input is given and has a part to play."""

import io

import pandas as pd

import jaxfish
from jaxfish.fishery._inputs import BEFORE_SPAWNING

_TABLES = {
    "fleets": """
        fleet,vessels,crew_share,personnel_cost,social_contributions,minimum_wage,repair_cost,gear_cost,fixed_cost,\
depreciation,capital_cost,capital,investment,fte
        A,10,0.4,90000,9000,10,8000,5000,7000,9000,3000,300000,20000,4
        B,6,0.45,70000,8000,11,6000,4000,5000,7000,2000,200000,15000,3
    """,
    "metiers": """
        fleet,metier,vessels,trips,trip_length,trip_hours,crew,variable_crew,max_crew,fuel_cost,fuel_price,\
other_variable_cost,levy,undersized_levy,metier_crew_share,reference_landings,reference_revenue
        A,trawl,8,50,40,44,3,0.8,1.5,40000,0.5,8000,0.05,0.02,0.41,2000,500000
        A,seine,5,20,10,12,4,0.6,9,9000,0.6,3000,0.04,0.03,0.42,500,200000
        B,net,5,100,10,11,2,0.9,9,10000,0.55,6000,0.03,0.01,0.43,900,400000
    """,
    "stocks": """
        stock,kind,recruitment,recruitment_a,recruitment_b,recruitment_c,recruitment_factor,recruitment_sd,\
recruitment_autocorrelation,blim,discard_survival,obligation_from,discard_price_ratio,undersized_price,biomass,r,k,n,\
process_sd,f_factor,other_f,other_discard_share,depletion_limit
        cod,annual,shepherd,3000,2500,1.5,0.9,0.3,0.4,1500,0.25,2021,0.4,,,,,,,,,,
        sole,quarterly,shepherd,4000,600,1.2,1.1,0.2,0.3,200,,2021,0.5,,,,,,,,,,
        prawn,production,,,,,,,,200,0.3,2022,0.6,,600,0.5,1200,1.6,0.1,1.05,0.05,0.1,0.55
        squid,static,,,,,,,,,,2021,0.7,0.5,,,,,,,,,
    """,
    "ages": """
        stock,age,numbers,natural_mortality,maturity,stock_weight,catch_weight,discard_weight,other_f,\
other_discard_share,fbar_weight,plus_group
        cod,2,4000000,0.3,0.1,0.2,0.25,0.15,0.04,0.3,0.5,
        cod,3,2000000,0.2,0.7,0.6,0.7,0.5,0.05,0.1,1,
        cod,4,1000000,0.25,0.9,1.5,1.6,1.2,0.06,0.05,1,0.9
        sole,0,,0.4,,0.05,,,,,0.5,
        sole,1,,0.2,,0.3,,,,,1,
    """,
    "fishing": """
        stock,fleet,metier,age,f,discard_share
        cod,A,trawl,2,0.15,0.5
        cod,A,trawl,3,0.2,0.2
        cod,A,trawl,4,0.1,0.1
        cod,A,seine,*,0.03,0.3
        cod,B,net,*,0.1,0.15
    """,
    "catches": """
        stock,fleet,metier,f,lpue,discard_share,undersized_share,exemption,total_exemption
        cod,A,*,,,,,0.03,
        cod,B,*,,,,,,0.005
        sole,A,*,,,,,0.02,
        sole,B,*,,,,,,0.001
        prawn,A,trawl,0.1,,0.3,,0.04,
        prawn,B,net,0.05,,0.2,,,0.002
        squid,A,trawl,,8,0.2,0.4,0.05,
        squid,B,net,,12,0.3,0.5,,0.003
    """,
    "categories": """
        stock,category,undersized,own_elasticity,cross_elasticity
        cod,small,0.9,-0.2,-0.05
        cod,large,0,-0.3,-0.1
        sole,small,0.8,-0.1,-0.04
        sole,large,0,-0.2,-0.06
        prawn,small,0.7,-0.25,-0.03
        prawn,large,0,-0.15,-0.02
        squid,*,,-0.4,
    """,
    "grades": """
        stock,age,category,grade_share
        cod,*,small,0.2
        cod,*,large,0.8
        cod,2,small,0.7
        cod,2,large,0.3
        sole,*,small,0.4
        sole,*,large,0.6
        prawn,*,small,0.5
        prawn,*,large,0.5
    """,
    "prices": """
        stock,category,price
        cod,small,2
        cod,large,3.5
        sole,small,6
        sole,large,9
        prawn,small,7
        prawn,large,10
        squid,*,4
    """,
    "substitutes": """
        stock,other_stock,substitute_elasticity
        cod,sole,-0.1
        sole,cod,-0.05
        prawn,squid,-0.08
        squid,prawn,-0.06
    """,
    "seasons": """
        stock,season,seasonal_recruits
        sole,1,600000
        sole,2,400000
        sole,3,200000
        sole,4,100000
    """,
    "morphs": """
        stock,morph,age,mature_weight,next_numbers
        sole,*,0,0.01,
        sole,*,1,0.25,450000
    """,
    "cohorts": """
        stock,season,morph,age,numbers,other_f,other_landings_rate,other_discards_rate,reference_other_f,\
reference_other_landings_rate,reference_other_discards_rate
        sole,*,*,*,,0.05,0.01,0.002,0.06,0.012,0.003
        sole,*,*,1,,0.08,,,,,
        sole,1,*,*,500000,,,,,,
    """,
    "seasonal_fishing": """
        stock,fleet,metier,f,landings_rate,discards_rate,reference_f,reference_landings_rate,reference_discards_rate
        sole,A,trawl,0.1,0.02,0.005,0.11,0.022,0.006
        sole,B,net,0.15,0.04,0.004,0.14,0.038,0.003
    """,
}


def table(text):
    return pd.read_csv(io.StringIO("\n".join(line.strip() for line in text.strip().splitlines())))


def rich_tables():
    return {name: table(text) for name, text in _TABLES.items()}


def rich(**arguments):
    settings = {"first_year": 2020, "crew_pay": "fixed-wage", "discount_rate": 0.03}
    return jaxfish.Fishery(**settings | rich_tables() | arguments)


def responding_tables(limited):
    """With all that is off by default. If `limited`, A's growth, B's decline and B's effort are at their limits."""
    given = rich_tables()
    given["fleets"] = given["fleets"].assign(
        profit_sensitivity=[2, 0],
        entry_rate=[0.1, 0],
        investment_share=[0, 0.2],
        fixed_cost=[7000, 3e5],
        max_entry=0.001 if limited else 1,
        max_exit=0.001 if limited else 1,
        effort_ceiling=[1e4, 700 if limited else 1e4],
    )
    is_dynamic = given["catches"].stock != "squid"
    given["catches"] = given["catches"].assign(
        catchability=0.9,
        catchability_drift=0.02,
        effort_elasticity=0.8,
        biomass_elasticity=is_dynamic.map({True: 0.7}),
    )
    is_annual = given["ages"].stock == "cod"
    given["ages"] = given["ages"].assign(**dict.fromkeys(BEFORE_SPAWNING, is_annual.map({True: 0.3})))
    given["stocks"] = given["stocks"].assign(product=["fish", "fish", "shellfish", "shellfish"])
    given["flexibilities"] = table("product,other_product,product_flexibility\nfish,shellfish,-0.1")
    return given
