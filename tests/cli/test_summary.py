from report_records import draws, record

from ufsbench.cli.summary import summarize


def test_many_data_sets_are_averaged_with_their_number():
    records = [record(f"d{i}", "m", i / 100, converged=i > 1) for i in range(13)]
    records += [record("d0", "partial", 0.9), *draws("d0", [0.2, 0.4]), *draws("d1", [0.6, 0.8])]
    lines = [" ".join(line.split()) for line in summarize(records).splitlines()]
    assert lines[2:5] == [
        "m default 0.0600 13",
        "partial default 0.9000 1",
        "random mean of 2 0.5000 2",
    ]
    assert lines[-1].endswith("in m on d0, d1 (2 settings).")
