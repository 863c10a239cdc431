import pytest

from tests.support.tables import workbook

TABLE = """province,district,code,population,month,cases
North,Metán,N1,1000,2020-01,5
North,Metán,N1,1000,2020-03,8
North,Capital,N2,3000,2020-02,2
North,Capital,N2,3000,2020-04,
South,Capital,S1,2000,2020-01,
""".encode()


@pytest.fixture(scope="module", params=["embedded", "production"])
def client(request, launch_for_module):
    return launch_for_module(request.param, scripted=True, max_file_bytes=200_000).client


@pytest.fixture(scope="module")
def dataset(client):
    answer = client.post("/v1/datasets", content=TABLE, params={"filename": 'dengue "é"/\r\n.csv'})
    assert (answer.status_code, answer.headers["location"]) == (201, f"/v1/datasets/{answer.json()['id']}")
    return answer.json()


def series(client, dataset, **params):
    return client.get(f"/v1/datasets/{dataset['id']}/series", params=params)


def queued(client, dataset, place, **more):
    answer = client.post(
        "/v1/jobs", json={"model": "dengue", "observations": {"dataset": dataset["id"], "place": place}} | more
    )
    return answer.json(), answer.is_success and client.get(answer.headers["location"] + "/request").json()


def test_an_upload_can_be_read_back_with_its_bytes(client, dataset):
    assert client.get(f"/v1/datasets/{dataset['id']}").json() == dataset
    assert dataset["id"] in [each["id"] for each in client.get("/v1/datasets").json()["items"]]
    file = client.get(f"/v1/datasets/{dataset['id']}/file")
    assert file.content == TABLE
    assert file.headers["content-disposition"] == "attachment; filename*=UTF-8''dengue%20%22%C3%A9%22%2F%0D%0A.csv"


@pytest.mark.parametrize("name", ["Metán", " METAN ", "n1", "North / Metán"])
def test_a_place_is_found_by_name_or_code_however_typed(client, dataset, name):
    found = series(client, dataset, place=name).json()
    assert (found["place"], found["times"][-1], found["values"]) == ("Metán", "2020-04-01", [5, None, 8, None])


@pytest.mark.parametrize(
    ("params", "said"),
    [
        ({"place": "Capital"}, "'North / Capital', 'South / Capital'"),
        ({"place": "Metn"}, "Did you mean 'Metán'"),
        ({}, "5 places"),
    ],
)
def test_a_doubtful_place_is_refused_with_the_choices(client, dataset, params, said):
    answer = series(client, dataset, **params)
    assert (answer.status_code, said in answer.json()["detail"]) == (422, True)


def test_a_question_carries_its_hint_and_candidates(client):
    table = b"month,dengue,malaria\n2020-01,5,1\n2020-02,3,4"
    (error,) = client.post("/v1/datasets", content=table).json()["errors"]
    assert (error["hint"], error["candidates"], error["multiple"]) == ("value", ["dengue", "malaria", "*"], True)
    dataset = client.post("/v1/datasets", content=table, params={"value": error["candidates"][:2]}).json()
    assert series(client, dataset).json()["values"] == [6, 7]


def test_a_form_gives_the_file_its_name_and_hints(client):
    content = workbook(data=[["Bulan", "L", "P"], ["Jan", 5, 1], ["Feb", 3, 4]])
    dataset = client.post("/v1/datasets", files={"file": ("dbd 2021.xlsx", content)}, data={"value": ["L", "P"]}).json()
    assert (dataset["name"], dataset["first"], dataset["places"][0]["total"]) == ("dbd 2021.xlsx", "2021-01-01", 13)


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ({"content": b"0" * 200_001}, 413, "max_file_bytes"),
        ({"content": TABLE, "params": {"yaer": 2020}}, 422, "year"),
        ({"content": TABLE, "params": {"value": "\0"}}, 422, "NUL"),
        ({"files": {"file": TABLE}, "data": {"yaer": "2020"}}, 422, "year"),
        ({"files": {"file": (None, b"text")}}, 422, "no file"),
        (
            {"content": b"--x\r\nbroken", "headers": {"Content-Type": "multipart/form-data; boundary=y"}},
            400,
            "multipart",
        ),
    ],
)
def test_a_bad_upload_says_why(client, options, status, said):
    answer = client.post("/v1/datasets", **options)
    assert (answer.status_code, said in answer.json()["detail"]) == (status, True), answer.text


def test_a_job_gets_the_places_counts_and_population(client, dataset):
    job, request = queued(client, dataset, "n2")
    assert (job["dataset_id"], job["place"], request["population"]) == (dataset["id"], "North / Capital", 3000)
    # From its own first count to the file's last: a late place is forecast for the same periods as the others.
    assert request["observations"] == {
        "times": ["2020-02-01", "2020-03-01"],
        "cadence": "monthly",
        "series": [{"of": "cases", "values": [2, None]}],
    }
    assert queued(client, dataset, "North")[1]["population"] == 4000
    assert queued(client, dataset, "North", population=77)[1]["population"] == 77


def test_a_place_without_counts_is_refused(client, dataset):
    assert "has no counts" in queued(client, dataset, "S1")[0]["detail"]


def test_a_job_outlives_its_dataset(client):
    dataset = client.post("/v1/datasets", content=TABLE).json()
    job, request = queued(client, dataset, "N1")
    assert client.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
    assert series(client, dataset).status_code == 404
    assert client.get(f"/v1/jobs/{job['id']}/request").json() == request
    assert "no such dataset" in queued(client, dataset, "N1")[0]["detail"]


def test_a_small_file_that_spans_many_cells_is_still_read(client):
    rows = [f"{1990 + 30 * (place % 2)}-01-{place % 9 + 1:02},Place {place},3" for place in range(30)]
    dataset = client.post("/v1/datasets", content="\n".join(["date,place,cases", *rows])).json()
    assert len(dataset["places"]) * dataset["periods"] > 300_000
    values = series(client, dataset, place="Place 1").json()["values"]
    assert (len(values), [value for value in values if value is not None]) == (dataset["periods"], [3])


def test_a_job_gets_the_reports_the_completeness_and_the_columns_of_its_place(client, dataset):
    table = """district,month,reported,cases,rain
        Harbour,2020-01,2020-02-03,20,5.5
        Harbour,2020-01,2020-03-03,2,5.5
        Harbour,2020-02,2020-03-03,8,7
        Uplands,2020-02,2020-03-09,1,9"""
    late = client.post("/v1/datasets", content=table).json()
    assert series(client, late, place="Harbour").json()["values"] == [22, 8]
    assert series(client, late, place="Uplands", column="Rain").json()["values"] == [None, 9]
    assert series(client, late, place="Uplands", column="snow").status_code == 422
    observations = queued(client, late, "Harbour")[1]["observations"]
    reports = observations["series"][0]["reports"]
    assert (observations["as_of"], reports["values"], sum(reports["peers"]["values"])) == ("2020-03-09", [20, 2, 8], 31)

    reference = {"dataset": dataset["id"], "place": "Metán"}
    _, request = queued(client, dataset, None, observations=reference | {"completeness": [None, 0.5]})
    assert request["observations"]["series"][0]["completeness"] == [None, 0.5]
    refused, _ = queued(client, dataset, None, observations=reference | {"as_of": "2020-03-01"})
    assert refused["errors"][0]["field"] == "observations.as_of"


def test_a_survey_gives_its_share_the_number_examined_and_an_input_its_column(client):
    table = "village,year,examined,positive,contact\nA,2010,300,40,0.5\nA,2012,200,9,0.25\nA,2013,,,0.1\nB,2009,50,1,"
    survey = client.post("/v1/datasets", content=table).json()
    model = {
        "name": "sis",
        "time_unit": "year",
        "states": {"S": 900, "I": 100},
        "parameters": {"beta": 0.5},
        "derived": {"prevalence": "I / (S + I)"},
        "flows": [
            {"name": "cases", "from": "S", "to": "I", "rate": "beta * S * prevalence"},
            {"from": "I", "to": "S", "rate": "0.4 * I"},
        ],
    }

    def request(place, of, **more):
        observations = {"dataset": survey["id"], "place": place, "of": of}
        job, written = queued(client, survey, place, model=model, observations=observations, **more)
        return written or job["errors"][0]

    inputs = {"beta": {"column": "Contact", "between": "linear"}}
    scenarios = [{"name": "planned", "inputs": {"beta": {"column": "contact"}}}]
    written = request("A", "prevalence", inputs=inputs, forecast={"scenarios": scenarios})
    assert written["observations"]["series"] == [
        {"of": "prevalence", "values": [40, None, 9], "tested": [300, None, 200]}
    ]
    times = ["2010-01-01", "2012-01-01", "2013-01-01"]
    assert written["inputs"]["beta"] == {"times": times, "values": [0.5, 0.25, 0.1], "between": "linear"}
    assert written["forecast"]["scenarios"][0]["inputs"]["beta"] == {"times": times[2:], "values": [0.1]}
    assert "tested" not in request("A", "cases")["observations"]["series"][0]
    assert request("B", "prevalence", inputs=inputs)["field"] == "inputs.beta.column"
