"""Every way of saving one table gives the same table."""

import codecs
import unicodedata

import pytest

from tests.tables.toy import only_fault, read

CLEAN = "name,system,capacity_mw,loss\nPeñón,São João,1250.5,0.07\nAlto Río,Norte,80,0.125\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "utf-8": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "utf-16 big-endian with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "mixed encodings": CLEAN.encode().replace("Río".encode(), "Río".encode("cp1252")),
    "mixed encodings in a row": CLEAN.encode().replace("Peñón".encode(), "Peñón".encode("cp1252")),
    "a million empty rows": CLEAN + ("," * 20 + "\n") * 1_000_000,
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": EUROPEAN,
    "decimal commas between tabs": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands points": EUROPEAN.replace("1250", "1.250"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250"),
    "exponents": EUROPEAN.replace("1250,5", "1,2505E+03"),
    "percentages": EUROPEAN.replace("0,07", "7%").replace("0,125", "12,5 %"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "separator line": "sep=;\n" + EUROPEAN,
    "titles": "Plants, as of May\nYear;2018\n\n" + EUROPEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n  \n"),
    "trailing empty columns": CLEAN.replace("\n", ",,\n"),
    "trailing empty cells": CLEAN.replace("0.07", "0.07,").replace("0.125", "0.125,"),
    "leading empty column": "," + CLEAN.replace("\n", "\n,"),
    "stray spaces": CLEAN.replace(" ", "\xa0 ").replace(",", " , "),
    "letter case": CLEAN.replace("name,system,capacity_mw", "NAME,System,Capacity MW").replace("São João", "SÃO JOÃO"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_one(tmp_path, form):
    plants = read(tmp_path, plants=FORMS[form])["plants"]
    assert plants.names == ("Peñón", "Alto Río")
    assert plants.index("system").tolist() == [1, 0]
    assert plants["capacity_mw"].tolist() == [1250.5, 80]
    assert plants["loss"].tolist() == [0.07, 0.125]


def test_rows_are_numbered_as_the_spreadsheet_shows_them(tmp_path):
    assert "row 6, column capacity_mw" in only_fault(tmp_path, plants="Title\n\n\n" + CLEAN.replace("80", "x"))


@pytest.mark.parametrize("text", ["Norte\n7,5\n", "Demand, in MW\n\nNorte\n7.5\n", "Title;\nNorte;São João\n7,5;1\n"])
def test_a_table_of_nothing_but_wide_columns(tmp_path, text):
    demand = read(tmp_path, demand=text)["demand"]
    assert (demand.wide_names[0], demand.wide[0, 0]) == ("Norte", 7.5)


@pytest.mark.parametrize(
    ("word", "meaning"),
    [(word, True) for word in ("Yes", "SÍ", "si", "sim", "VERDADERO", "verdadeiro", "TRUE", "1")]
    + [(word, False) for word in ("no", "Não", "FALSO", "false", "0")],
)
def test_yes_and_no_in_three_languages(tmp_path, word, meaning):
    plants = read(tmp_path, plants=f"name,system,capacity_mw,must_run\nA,Norte,1,{word}\n")["plants"]
    assert plants["must_run"][0] == meaning
