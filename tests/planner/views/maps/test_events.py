from planner.views.maps.events import Inbox


def clicks(inbox, cells):
    return [
        {"id": f"0:{number}", "session": inbox.session, "kind": "cell", "data": {"cell": cell}}
        for number, cell in enumerate(cells)
    ]


def test_each_click_comes_out_once_however_often_it_is_sent():
    inbox = Inbox()
    inbox.receive(clicks(inbox, "a"))
    assert [event.data["cell"] for event in inbox.take()] == ["a"]
    inbox.receive(clicks(inbox, "aa"))
    inbox.receive(clicks(inbox, "aab"))
    assert [event.data["cell"] for event in inbox.take()] == ["a", "b"]
    assert not inbox and inbox.take() == []


def test_clicks_from_before_a_server_restart_are_not_applied_again():
    before, after = Inbox(), Inbox()
    after.receive(clicks(before, "ab"))
    assert not after


def test_a_click_outlasts_a_run_that_ends_while_handling_it():
    inbox = Inbox()
    inbox.receive(clicks(inbox, "abc"))
    for event in inbox.one_by_one():
        if event.data["cell"] == "b":
            break
    assert inbox.last_handled == "0:0"
    assert [event.data["cell"] for event in inbox.one_by_one()] == ["b", "c"]
    assert not inbox and not inbox.close(event)
