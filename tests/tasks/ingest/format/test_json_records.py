import json
import tracemalloc

import pytest

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import all_cells
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.json_records import Records
from uitstoot.tasks.ingest.format.parts import parts_of

# As Python writes each, and as the cell that it must give.
CELLS = [
    (7, "7"),
    (12000.0, "12000"),
    (1.234, "1.2340"),
    (2**64 + 1, "18446744073709551617"),
    (float("nan"), None),
    (float("inf"), "inf"),
    (None, None),
    ("007", "007"),
    *((text, text) for text in ("é [a, ] {}, NaN, Infinity, too", 'a ", NaN, \\', "C:\\udd12")),
    ("half \ude00, whole \U0001f600", "half ?, whole \U0001f600"),
]
# Enough for many pieces.
RECORDS = [{"plate": f"AA11AA{at}", "cell": value} for at, (value, _) in enumerate(CELLS * 500)]
LINES, ARRAY = [json.dumps(record) for record in RECORDS], json.dumps(RECORDS)
FORMS = {
    "an array": ARRAY,
    "indented, with a byte-order mark": "\ufeff" + json.dumps(RECORDS, indent=2),
    "lines": "\r\n".join(LINES),
    "lines that end in a comma": ",\n".join([*LINES, ""]),
    "a comma after the last": f"[{','.join(LINES)},\n]",
    "pages end to end": "".join(json.dumps(page) for page in (RECORDS[:3], [], RECORDS[3:])),
    "an array, then a line": f"{json.dumps(RECORDS[:-1])}\n{LINES[-1]}",
    "OData": json.dumps({"odata.metadata": "x", "value": RECORDS}),
    "columns": json.dumps({name: [record[name] for record in RECORDS] for name in RECORDS[0]}),
    "split": json.dumps({"columns": [*RECORDS[0]], "data": [[*record.values()] for record in RECORDS]}),
}


def records_of(text, tmp_path):
    (file := tmp_path / "t.json").write_bytes(text.encode())
    return Records(Text(parts_of(file)[0]))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_cells(tmp_path, form):
    cells = all_cells(records_of(FORMS[form], tmp_path), "t.json").select("0", "1").rows()
    assert cells == [(f"AA11AA{at}", cell) for at, (_, cell) in enumerate(CELLS * 500)]


BROKEN = {
    "cut after a record": ARRAY[:-1],
    "cut after a comma": ARRAY[:-1] + ",",
    "cut in a line": "\n".join(LINES)[:-3],
    "a bare word": '[{"plate": AA11AA}]',
    "an outsize number": '[{"value": ' + "1" * 5000 + "}]",
    "an outsize text": '{"value": "' + "x" * 300_000 + '"}',
}


@pytest.mark.parametrize("case", BROKEN)
def test_broken_json_is_refused_without_a_quote(tmp_path, monkeypatch, case):
    monkeypatch.setattr(limits, "JSON_RECORD_BYTES", 100_000)
    with pytest.raises(InputError, match=r"^t\.json: the JSON is broken") as refusal:
        records_of(BROKEN[case], tmp_path)
    assert "AA11AA" not in str(refusal.value)


def test_a_large_file_is_not_held_in_memory(tmp_path):
    (file := tmp_path / "t.json").write_text(json.dumps([{"remark": "x" * 2000}] * 10_000))
    text = Text(parts_of(file)[0])
    tracemalloc.start()
    Records(text)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < file.stat().st_size / 10
