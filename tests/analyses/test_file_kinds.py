"""Code pages, kinds of workbook, large files, and text that must stay text."""

import csv
import io
import re
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from fireuq import analyses, uq
from fireuq.analyses.files import body, cells, grid, text, workbooks
from fireuq.analyses.studies import document

WORDS = {
    "cp1250": ["Wysokość", "Výška", "Tloušťka", "Hőmérséklet", "Gęstość", "Čas měření"],
    "cp1251": ["Высота", "Время", "Температура газа"],
    "cp1252": ["Höhe", "Größe", "Durée d'essai", "Año", "Pressão", "Højde"],
    "cp1253": ["Ύψος", "Χρόνος", "Θερμοκρασία"],
    "cp1254": ["Açıklık", "Sıcaklık", "Genişlik"],
    "gbk": ["高度", "办公室火灾"],
    "cp932": ["高さ", "温度センサー"],
}


@pytest.mark.parametrize(("page", "word"), [(page, word) for page, words in WORDS.items() for word in words])
def test_a_short_header_in_a_code_page_is_read_and_the_guess_is_owned_up_to(tmp_path, page, word):
    path = tmp_path / "table.csv"
    path.write_bytes(f"id,{word} (m)\n1,2.5\n".encode(page))
    guessed = analyses.read_table(path)
    assert guessed.names == ["id", word]
    assert "encoding" in guessed.notes[0]
    for table in (analyses.read_table(path, encoding=page), analyses.read_table(path, [word])):
        assert (table.names, table.notes) == (["id", word], [])


def test_a_wrong_guess_asks_for_the_encoding(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes("id,Высота\n1,2\n".encode("cp866"))
    with pytest.raises(uq.InputError, match=r"unknown column.*encoding ="):
        analyses.read_table(path, ["Высота"]).column("Высота")
    with pytest.raises(uq.InputError, match="unknown encoding 'cp9999'"):
        analyses.read_table(path, encoding="cp9999")
    path.write_bytes("T (°C),A (m²)\n1,2\n".encode("cp1252"))
    assert analyses.read_table(path).notes == []


def test_a_study_file_can_state_its_encoding(tmp_path):
    path, study = tmp_path / "study.toml", 'format = 1\ntitle = "{}"\n'
    path.write_bytes(study.format("办公室火灾").encode("gbk"))
    with pytest.warns(UnicodeWarning, match="encoding ="):
        assert document.read(path)["title"] == "办公室火灾"
    for saved_as in ("cp866", "utf-8"):
        path.write_bytes(('encoding = "cp866"\n' + study.format("Пожар")).encode(saved_as))
        assert document.read(path) == {"format": 1, "title": "Пожар"}


def test_windows_paths_are_repaired_wherever_a_study_names_a_file(tmp_path):
    (tmp_path / "study.toml").write_text(
        r"""title = "a\tb"
        posterior = "new\updated.toml"
        model = '..\models\wall.py:wall'
        tests = [{ name = "x", file = "\\\\server\\tests\\1.csv" }]
        inputs.severity = { study = "runs\base.toml" }"""
    )
    assert document.read(tmp_path / "study.toml") == {
        "title": "a\tb",
        "posterior": "new/updated.toml",
        "model": "../models/wall.py:wall",
        "tests": [{"name": "x", "file": "//server/tests/1.csv"}],
        "inputs": {"severity": {"study": "runs/base.toml"}},
    }


def ods(rows):
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="A">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return packed.getvalue()


def test_xls_and_ods_workbooks_are_read(tmp_path):
    table = analyses.read_table(Path(__file__).with_name("workbooks") / "furnace.xls", ["time", "gas"])
    assert (table.lines, list(table.column("time", "s").values)) == ([4, 5, 6], [0, 60, 120])
    np.testing.assert_allclose(table.column("gas", "°C").values, [20.5, 1234.25, -3])
    with pytest.raises(uq.InputError, match=r"does not tell 0\.2 from a cell that shows 20 %"):
        table.column("moisture", "")
    name = '<table:table-cell office:value-type="string"><text:p>x (cm)</text:p></table:table-cell>'
    value = '<table:table-cell office:value-type="float" office:value="250"/>'
    (tmp_path / "a.ods").write_bytes(ods("".join(f"<table:table-row>{x}</table:table-row>" for x in (name, value))))
    assert analyses.read_table(tmp_path / "a.ods").column("x", "m").values == [2.5]


@pytest.mark.parametrize("kind", ["full", "sparse", "ods"])
def test_a_huge_workbook_is_refused_before_any_cell_is_read(tmp_path, monkeypatch, kind):
    path, book = tmp_path / "huge.xlsx", openpyxl.Workbook()
    for line in range(1, 102):
        for column in range(1, 11) if kind == "full" else [500]:
            book.active.cell(line, column, 1)
    book.save(path)
    if kind == "ods":
        cell = '<table:table-cell table:number-columns-repeated="101" office:value-type="float" office:value="1"/>'
        path.write_bytes(ods(f'<table:table-row table:number-rows-repeated="10">{cell}</table:table-row>'))
    monkeypatch.setattr(grid, "MOST_CELLS", 1000)
    for reader in ("_by_openpyxl", "_by_calamine"):
        monkeypatch.delattr(workbooks, reader)
    with pytest.raises(uq.InputError, match="more than the limit of 1,000 cells"):
        analyses.read_table(path)


def test_a_large_file_costs_memory_only_for_the_columns_used(tmp_path, monkeypatch):
    for module, name in ((text, "HELD_BYTES"), (text, "_PIECE"), (body, "_BATCH_CELLS"), (cells, "_HEAD_CELLS")):
        monkeypatch.setattr(module, name, 1000)
    path, rows, peaks = tmp_path / "large.csv", [], []
    for count in (1000, 3000):
        rows = [f"{i},{i / 4}" + ",123456.789" * 18 for i in range(count)]
        path.write_text("\r\n".join([",".join(f"c{i}" for i in range(20)), *rows, "Total,5"]), newline="")
        tracemalloc.start()
        table = analyses.read_table(path, ["c1"])
        values = table.column("c1").values
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[1] - peaks[0]) / 2000 < 100, "bytes for each further row, which has 210 in the file"
    np.testing.assert_array_equal(values, np.arange(3000) / 4)
    assert (table.lines[-1], table.column("c0").values[-1]) == (3001, 2999)
    path.write_text("c0,c1,c2\n" + "1,2,3\n" * 500)
    with pytest.raises(uq.InputError, match="has changed since"):
        table.column("c2")


@pytest.mark.parametrize("piece", [1, 2, 3, 7])
def test_the_size_of_the_pieces_changes_no_line(monkeypatch, piece):
    monkeypatch.setattr(text, "_PIECE", piece)
    content = "\ufeffa°\r\nb\r\r\nc\r\rd\n\n高"
    for encoding in ("utf-8", "utf-16-le"):
        assert text.decode(content.encode(encoding), Path("a"), encoding) == "a°\nb\nc\n\nd\n\n高"


def test_long_runs_of_blank_lines_are_read(tmp_path):
    """Either would take the better part of an hour if its cost grew with the square of its length."""
    (tmp_path / "study.toml").write_text("\n" * 500_000 + 'title = "a\\tb"\n')
    assert document.read(tmp_path / "study.toml") == {"title": "a\tb"}
    assert len(text.decode(b"x" + b"\r" * 2_000_000 + b"1", Path("a"))) == 2_000_002


def test_eval_takes_an_encoding_says_each_unit_and_writes_labels_as_text(tmp_path):
    outputs = {"kind": uq.Output(labels=("=1+1", "plain")), "less": uq.Output("m")}
    model = uq.Model(lambda x: {"kind": 1 * (x > 1), "less": -x}, inputs={"x": uq.Input("m")}, outputs=outputs)
    (tmp_path / "rows.csv").write_bytes("Имя,x\na,1\nb,2\n".encode("cp866"))
    result = analyses.evaluate_file(uq.Study(model, {"x": 1}), tmp_path / "rows.csv", encoding="cp866")
    assert re.search("x has no unit, and is taken as m.*not used: Имя", " ".join(result.summary["notes"]))
    result.to_csv(tmp_path / "out.csv")
    written = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert [(row["kind"], row["less"]) for row in written] == [("'=1+1", "-1.0"), ("plain", "-2.0")]


def test_a_copy_still_finds_the_studies_that_it_borrows_from(tmp_path):
    (tmp_path / "model.py").write_text("def double(x):\n    return 2 * x\n")
    start = 'format = 1\nmodel = "model.py:double"\n'
    (tmp_path / "base.toml").write_text(start + 'inputs.x = { dist = "uniform", min = 1, max = 2 }')
    (tmp_path / "input.toml").write_text(start + 'inputs.x = { study = "base.toml", n = 200 }')
    analyses.copy_study("apartments", tmp_path)
    terms = 'inputs.x = "time_equivalence_bias"'
    (tmp_path / "posterior.toml").write_text(f'{start}posterior = "apartments.toml"\n{terms}')
    for name in ("input.toml", "posterior.toml"):
        copy = analyses.load_study(analyses.copy_study(tmp_path / name, tmp_path / "deep" / "er")[0])
        original = analyses.load_study(tmp_path / name)
        assert (copy.inputs, copy.prior_medians) == (original.inputs, original.prior_medians)
