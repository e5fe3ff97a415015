"""What a wearer's pages lead with, through the test client."""

import re
from datetime import UTC, datetime, time, timedelta
from uuid import uuid4

import pytest
import sqlalchemy as sa

from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.tables import Event, Interval, MarkKind, Mode, State

PAGE = "/wearers/wearer-01"
P_VALUES = {"cough": 0.7, "sneeze": 0.01, "other": 0.01}


def days_ago(days):
    return datetime.now(UTC).date() - timedelta(days=days)


@pytest.fixture
def get(service):
    """A clinician's view of a wearer whose coughs fell to a quarter eight days ago."""
    scores = {"model_id": "test", "p_values": P_VALUES, "p_floors": {}, **p_columns(P_VALUES)}
    heard = {"wearer_id": "wearer-01", "counted_as": "cough", **scores}
    watch = {"wearer_id": "wearer-01", "state": State.MONITORING, "mode": Mode.LISTEN}
    with service.database.write() as session:
        for ago in range(1, 17):
            start = datetime.combine(days_ago(ago), time(8), UTC)
            end = start + timedelta(hours=12)
            session.add(Interval(id=uuid4(), starts_at=start, ends_at=end, **watch))
            for minute in range(0, 720, 12 if ago > 8 else 48):
                at = start + timedelta(minutes=minute)
                session.add(Event(starts_at=at, ends_at=at + timedelta(seconds=0.4), **heard))
    client = service.app.test_client()
    client.post("/sign-in", data={"token": service.tokens["clinician"]})
    return lambda path="", **query: client.get(PAGE + path, query_string=query)


def treat(service, ago, text):
    mark = {"day": days_ago(ago), "kind": MarkKind.TREATMENT, "text": text, "author": "test"}
    with service.database.write() as session:
        return diary.add_mark(session, "wearer-01", **mark).id


def sentence(reply):
    return re.search("<h2>(.*?)</h2>", reply.text)[1]


def test_the_pages_lead_with_the_trend_until_a_treatment_has_begun(service, get):
    treat(service, -3, "Planned")
    trend = get()
    assert re.fullmatch(r"Coughs fell 7\d% \(\d+ to \d+%\) in the last week", sentence(trend))
    assert "Mark a treatment" in trend.text
    assert "A response is" not in trend.text

    treat(service, 8, "<b>Inhaler</b>")
    for reply in (overview := get(), get("/report")):
        assert re.fullmatch(r"Coughs fell 7\d% .* since the treatment began", sentence(reply))
        assert "A response is shown" in reply.text
        assert "&lt;b&gt;Inhaler" in reply.text
        assert "<b>" not in reply.text
    chart = re.search('class="rates".*?</svg>', overview.text, re.DOTALL)[0]
    assert (chart.count("bar before"), chart.count("bar after")) == (8, 7)


def test_a_change_of_model_is_said_on_each_page_and_in_the_report(service, get):
    assert "Another model" not in get().text
    since = datetime.combine(days_ago(7), time(), UTC)
    with service.database.write() as session:
        session.execute(sa.update(Event).where(Event.starts_at >= since).values(model_id="new"))
    for reply in (get(), get("/report")):
        assert '<p class="caution">Different models counted the two periods.' in reply.text


def test_another_treatment_or_other_periods_can_be_chosen(service, get):
    earlier = treat(service, 8, "Inhaler")
    treat(service, 0, "Tablets")
    latest = get()
    assert sentence(latest).startswith("Not enough to say")
    assert "too little monitoring" in latest.text
    assert re.fullmatch("Coughs fell .* earlier treatment", sentence(get(treatment=earlier)))

    ends = {"before_first": 16, "before_last": 13, "after_first": 12, "after_last": 9}
    periods = {name: days_ago(ago) for name, ago in ends.items()}
    assert sentence(get(**periods)).startswith("No clear change")
    assert get(treatment=uuid4()).status_code == 404
    assert get(after_last=days_ago(0)).status_code == 400
    backwards = get(**periods | {"after_first": days_ago(14)})
    assert backwards.status_code == 400
    assert "must end earlier" in backwards.text


def side_by_side(reply):
    """The text of each row's cells, by the row's name."""
    table = re.search('<table class="sides">.*?</table>', reply.text, re.DOTALL)[0]
    rows = re.findall(r'<th scope="row">(.*?) <small>(.*?)</tr>', table, re.DOTALL)
    return {
        name: [re.sub("<.*?>", "", cell).strip() for cell in re.findall("(?s)<td>(.*?)</td>", row)]
        for name, row in rows
    }


def test_each_figure_is_set_beside_its_earlier_one_with_the_summarys_rate(service, get):
    treat(service, 8, "Inhaler")
    with service.database.write() as session:
        for ago, score in {10: 70, 9: 60, 8: 100, 2: 20}.items():
            diary.log_severity(session, "wearer-01", days_ago(ago), score)
    week = f"since={days_ago(7)}T00:00Z&until={days_ago(0)}T00:00Z"
    rate = service.call("GET", f"/v1{PAGE}/summary?{week}")[1]["total"]["cough_rate_estimate"]
    for reply in (get(), get("/report")):
        rows = side_by_side(reply)
        assert rows["Whole day"] == rows["Awake"]
        assert rows["Whole day"][1].startswith(f"{rate['estimate']:.1f} ")
        assert f"<strong>{rate['estimate']:.1f} <span>an hour" in reply.text
        assert rows["Asleep"] == ["unknown", "unknown", "too little to compare"]
        assert rows["Bouts"] == ["0.00", "0.00", "none in either"]
        assert rows["Severity"] == ["65 on 2 days", "20 on 1 day", "\N{MINUS SIGN}45 points"]
        assert "shown so far" in reply.text


def test_a_day_of_a_few_minutes_has_no_rate_in_the_report(service, get):
    start = datetime.combine(days_ago(17), time(8), UTC)
    watch = {"wearer_id": "wearer-01", "state": State.MONITORING, "mode": Mode.LISTEN}
    with service.database.write() as session:
        end = start + timedelta(minutes=1)
        session.add(Interval(id=uuid4(), starts_at=start, ends_at=end, **watch))
    assert re.search(r"<td>under 0.1</td>\s*<td>unknown</td>", get("/report").text)
