from coterie.detector.adaptive import parallel
from coterie.detector.adaptive.batch import partition
from coterie.detector.simulate import Plant, mail, plant
from coterie.detector.threads import limited_to


def test_a_fit_on_several_threads_finds_exactly_the_same(monkeypatch):
    monkeypatch.setattr(parallel, "LEAST_PAIRS", 0)
    monkeypatch.setattr(parallel, "LEAST_ROWS", 0)
    changes = Plant("emerging", 8, 30, 35, 5), Plant("shifting", 8, 40, 55)
    counts = plant(mail(1, n_vertices=80, days=60, rate=2), *changes).counts(60)

    def found_with(threads):
        with limited_to(threads):
            findings = partition(counts, 86_400.0)
        return [(f.kind, f.start, f.score, f.once_in, f.members.tolist()) for f in findings]

    alone = found_with(1)
    assert len(alone) >= 2
    assert found_with(4) == alone
