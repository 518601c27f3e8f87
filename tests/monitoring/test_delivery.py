import pytest

from omegawatch.config.product import AlertOptions
from omegawatch.monitoring.alerts import Alert
from omegawatch.monitoring.channels import channels_of
from omegawatch.monitoring.outbox import Outbox
from omegawatch.runtime.processes import free_port

ALERT = Alert(id="1", kind="run_failed", product="p", title="<b>{x}</b>", message="a & $b")


def send(folder, alerts=(ALERT,), are_all=True, **options):
    channels = channels_of(AlertOptions.parse(options), lambda alert: None, are_all=are_all)
    outbox = Outbox(folder)
    outbox.add(alerts, channels)
    outbox.deliver(channels)
    return Outbox(folder).undelivered()


def test_each_channel_gets_an_alert_once_even_if_another_fails(tmp_path, receiver, monkeypatch):
    monkeypatch.setenv("CHAT", receiver.url.replace("http", "json") + "/chat")
    options = {"apprise": ["${CHAT}"], "webhook": f"{receiver.url}/hook"}
    receiver.fail(500, match="chat")
    (problem,) = send(tmp_path, **options)
    assert "alerts.apprise[1]" in problem
    assert send(tmp_path, **options) == send(tmp_path, **options) == []
    assert receiver.alerts() == [
        {"format": 1, "severity": "critical", "report": None, **ALERT.model_dump()}
    ]
    (chat,) = receiver.alerts("chat")
    assert (chat["title"], chat["message"]) == ("p: <b>{x}</b>", "a & $b")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"webhook": "${NO_SUCH_VARIABLE}"}, "NO_SUCH_VARIABLE is not set"),
        ({"webhook": "s3cret"}, "the request failed"),
        ({"webhook": f"http://127.0.0.1:{free_port()}/s3cret"}, "ConnectError"),
        ({"apprise": ["nonsense://s3cret"]}, "does not understand"),
    ],
    ids=["unset", "no address", "no server", "unknown service"],
)
def test_a_bad_address_is_explained_and_not_shown(tmp_path, caplog, options, reason):
    (problem,) = send(tmp_path, **options)
    assert reason in problem
    assert "s3cret" not in problem + caplog.text


def test_a_corrected_address_gets_what_it_missed(tmp_path, receiver):
    assert send(tmp_path, webhook="mistyped")
    assert send(tmp_path, webhook=f"{receiver.url}/hook") == []
    assert receiver.kinds() == ["run_failed"]


def test_removing_a_broken_address_repeats_nothing_to_the_next(tmp_path, receiver):
    chat = receiver.url.replace("http", "json") + "/chat"
    assert send(tmp_path, apprise=["nonsense://", chat])
    assert send(tmp_path, apprise=[chat]) == []
    assert len(receiver.alerts("chat")) == 1


def test_an_unread_configuration_drops_nothing_and_gets_what_was_raised_meanwhile(
    tmp_path, receiver
):
    later = ALERT.model_copy(update={"id": "2", "kind": "feed_stale"})
    assert send(tmp_path, webhook="mistyped")
    assert len(send(tmp_path, [later], are_all=False)) == 2
    assert send(tmp_path, webhook=f"{receiver.url}/hook") == []
    assert receiver.kinds() == ["run_failed", "feed_stale"]


@pytest.mark.parametrize(
    ("kinds", "sent"),
    [(["shift"], "abc"), (["mechanism", "run_failed"], "1ac"), (["level"], "b"), ([], "")],
)
def test_a_product_chooses_the_kinds_that_are_sent(tmp_path, receiver, kinds, sent):
    shifts = {
        "a": ("shift", "mechanism"),
        "b": ("shift", "level"),
        "c": ("shift_withdrawn", "mechanism"),
    }
    alerts = [
        ALERT.model_copy(update={"id": name, "kind": kind, "shift": {"kind": own}})
        for name, (kind, own) in shifts.items()
    ]
    assert send(tmp_path, [ALERT, *alerts], webhook=f"{receiver.url}/hook", kinds=kinds) == []
    assert "".join(alert["id"] for alert in receiver.alerts()) == sent
