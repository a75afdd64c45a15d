"""What the journal's pages ask of the API."""

from support.build import CONSUMED, ENGINE, FLARE, GOOD, TOTAL, lines, rows, site_text

JOURNAL, PERIODS = "/v1/sites/site/journal", "/v1/sites/site/periods"
DAY = {"from": "2013-03-04", "to": "2013-03-04"}


def test_choices_leave_out_borrowed_signals_and_devices_that_do_not_fit(serve):
    flare = f"{FLARE}\nfields.ch4_pct.from = 'header'\ncalibration_schedule.flow_m3h = "
    flare += "{ every_months = 12, permitted_error_pct = 2 }"
    client = serve(
        site_text("electricity.consumed_tco2_per_mwh = 1", flare=flare, engine=ENGINE, header=TOTAL, grid=CONSUMED)
    )
    devices = {each["device"]: each for each in client.get(f"{JOURNAL}/choices").json()["devices"]}

    def fitting(kind):
        return [name for name, each in devices.items() if kind in each["entry_kinds"]]

    assert [fitting(kind) for kind in ("stack-test", "heat-rate-test", "electricity-bill", "methane-sample")] == [
        ["flare"], ["engine"], ["grid"], ["engine", "header"],
    ]  # fmt: skip
    assert fitting("exclusion") == ["flare", "engine", "header"]
    assert [name for name, each in devices.items() if "ch4_pct" in each["fields"]] == ["engine", "header"]
    assert devices["flare"]["permitted_error_pct"] == {"flow_nm3h": 2}


def test_the_newest_come_first_with_the_entries_that_they_void(serve):
    client = serve(site_text())
    client.post(JOURNAL, json=[{"id": name, "kind": "note", "start": "2013-03-04", "text": name} for name in "abc"])
    client.post(JOURNAL, json={"id": "v", "kind": "void", "entry": "a", "reason": "Wrong"})

    def ids(path):
        page = client.get(path).json()
        return ["".join(each["id"] for each in page[key]) for key in ("entries", "related")], page["next"]

    first, following = ids(f"{JOURNAL}?order=newest&limit=2")
    assert (first, ids(following)[0]) == (["vc", "a"], ["ba", "v"])
    assert ids(f"{JOURNAL}?state=void") == (["a", "v"], None)


def test_a_dry_run_closes_nothing_and_a_period_whose_credits_have_moved_since_is_not_closed(serve):
    client = serve(site_text())
    client.post("/v1/readings", content=lines(rows(range(180), **GOOD)))
    tried = client.post(f"{PERIODS}?dry_run=true", json=DAY)
    assert (tried.status_code, tried.json()["credits"]) == (200, 24)  # 3 h x 0.3584 t x 0.9 x 25 = 24.2
    assert client.post(f"{PERIODS}?dryrun=true", json=DAY).status_code == 422
    client.post("/v1/readings", content=lines(rows(range(180, 240), **GOOD)))
    refused = client.post(PERIODS, json=DAY | {"expected_credits": 24})
    assert (refused.status_code, "now has 32 credits" in refused.json()["detail"]) == (409, True)
    assert client.get(PERIODS).json() == []
    assert client.post(PERIODS, json=DAY | {"expected_credits": 32}).status_code == 201
