"""IAM's input file, with invented numbers."""

import openpyxl


def iam_workbook(path, stock_rows, more):
    """An invented input in IAM's layout, with its fleet in a sheet."""
    declared = [
        ["N_it0", "N", 1000],
        *(
            [name]
            for name in ["M_i", "mat_i", "wStock_i", "wL_i", "Fbar", "F_fmi", "C_mi", "C_i", "Y_i", "alk"]
        ),
    ]
    fleet = [
        ["v__nbv_f", "", 2],
        ["v__cshr_f", "", 40],
        *([f"v__{name}", f"m__{metier}", 2] for name in ("nbv_f_m", "effort1_f_m") for metier in "xy"),
    ]
    sheets = {
        "Stock__s": [
            ["Inputs"],
            [],
            [],
            ["Variable", "Alias", "Multi"],
            *declared,
            [],
            ["", "v__N", "v__M_i", "v__mat_i", "v__wL_i", "v__Fbar", "v__F_fmi"],
            ["i__1", "2,5", 0.2, 0, 1, 1, 0.4],
            ["i__+gp", 1, 0.2, 1, 2, 1, 0.6],
            [],
            ["v__alk", "l__10", "i__1", 2],
            ["v__alk", "l__20", "i__1", 1],
            ["v__alk", "l__20", "i__+gp", 3],
            [],
            ["v__wStock_i", "l__10", 1, "remark"],
            ["v__wStock_i", "l__20", 4],
            [],
            *stock_rows,
        ],
        "Market": [["v__P_fmce", "", "", "f__a", "", "e__s", "c__1", 2]],
        "f__a": [
            ["nom_variable", "flottille", "metier", "espece", "indicateur"],
            *([name, "f__a", metier, "", x] for name, metier, x in fleet),
            ["v__Lref_f_m_e", "f__a", "m__x", "e__s", 1],
            ["v__Lref_f_m_e", "f__a", "m__y", "e__s", 3],
        ],
    } | more
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
