import random
from datetime import timedelta

from store import jobs, leases, listing
from store.listing import Figures, LatestPer, Selection
from store.queue import NewJob

PLACES = ["Malang", "malang", "Kota Malang", "Batu", "", "Éndé"]


def add(database, organisation="ours", model="dengue", labels=None, place=None, **summary):
    """A job that has succeeded with this summary or, without one, failed."""
    job, _ = jobs.submit(database, organisation, NewJob("estimate", model, {}, labels or {}, place=place))
    lease = leases.claim(database, "worker", 60)
    if summary:
        leases.succeed(database, lease, {}, summary)
    else:
        leases.fail(database, lease, "diverged", "It diverged.")
    return jobs.get(database, organisation, job.id)


def test_a_district_whose_rt_has_fallen_is_not_listed_by_an_older_job(database):
    add(database, labels={"district": "Batu"}, rt=1.4)
    add(database, labels={"district": "Batu"}, rt=0.8)
    add(database, labels={"district": "Malang"}, rt=0.7)
    growing = add(database, labels={"district": "Malang"}, rt=1.2)
    add(database, labels={"district": "Malang"}, model="malaria", rt=0.5)
    add(database, "theirs", labels={"district": "Malang"}, rt=0.5)
    dengue, above_one = Selection({"model": ["dengue"]}), Figures(at_least={"rt": 1})
    assert listing.page(database, "ours", dengue, above_one, LatestPer("district"), 50) == [growing]


def test_every_mix_of_filters_gives_what_a_plain_scan_gives(database):
    draw = random.Random(1)
    stored = [
        add(
            database,
            draw.choice(["ours", "ours", "theirs"]),
            draw.choice(["dengue", "malaria"]),
            dict(draw.sample([("district", draw.choice(PLACES)), ("run", draw.choice("ab"))], draw.randint(0, 2))),
            draw.choice([*PLACES, None]),
            **draw.choice(
                [{}, {"text": ""}, *[{"rt": draw.uniform(0, 2), "trend": draw.choice(["growing", "unclear"])}] * 4]
            ),
        )
        for _ in range(70)
    ]
    lengths = set()
    for _ in range(200):

        def maybe(value, otherwise=None):
            return value if draw.random() < 0.3 else otherwise

        selection = Selection(
            {"model": maybe(["dengue"], []), "status": maybe(["succeeded"], []), "place": maybe(PLACES[:3], [])},
            maybe([("run", "a")], []) + maybe([("district", draw.choice(PLACES))], []),
            maybe(stored[15].created_at),
            maybe(stored[55].created_at + timedelta(microseconds=draw.randint(0, 1))),
        )
        figures = Figures({"trend": maybe(["growing"], [])}, maybe({"rt": 0.8}, {}), maybe({"rt": 1.5}, {}))
        per = draw.choice([None, LatestPer(), LatestPer("district")])
        found = []
        while page := listing.page(database, "ours", selection, figures, per, 7, found[-1].number if found else None):
            found += page
        assert found == scan(stored, selection, figures, per)
        lengths.add(len(found))
    assert 0 in lengths
    assert max(lengths) > 14


def scan(stored, selection, figures, per):
    chosen = [
        job
        for job in stored
        if job.organisation == "ours"
        and all(getattr(job, name) in values for name, values in selection.one_of.items() if values)
        and all(job.labels.get(name) == value for name, value in selection.labels)
        and job.created_at >= (selection.created_from or job.created_at)
        and (selection.created_before is None or job.created_at < selection.created_before)
    ]
    if per is not None:
        newest = {job.place if per.label is None else job.labels.get(per.label): job for job in chosen}
        chosen = [job for group, job in newest.items() if group is not None]

    def passes(summary):
        return (
            all(summary.get(name) in values for name, values in figures.one_of.items() if values)
            and all(name in summary and summary[name] >= bound for name, bound in figures.at_least.items())
            and all(name in summary and summary[name] <= bound for name, bound in figures.at_most.items())
        )

    return sorted((job for job in chosen if passes(job.summary or {})), key=lambda job: -job.number)


def test_a_figure_that_many_jobs_have_gives_the_same_page_as_a_rare_one(database, monkeypatch):
    stored = [add(database, rt=rt) for rt in (1.2, 0.5, 1, 3, 1.5)]
    for few in (1, 100):
        monkeypatch.setattr(listing, "_FEW", few)
        found = listing.page(database, "ours", Selection(), Figures({}, {"rt": 1}, {"rt": 1.5}), None, 50)
        assert found == stored[::-2]


def test_pages_by_date_go_on_after_the_last_job_seen_is_erased(database):
    first, second, third = (add(database) for _ in range(3))
    jobs.delete(database, "ours", third.id)
    since = Selection(created_from=first.created_at)
    assert listing.page(database, "ours", since, Figures(), None, 50, third.number) == [second, first]
