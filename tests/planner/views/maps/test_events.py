from planner.views.maps.events import Inbox


def clicks(inbox, cells):
    return [
        {"id": f"0:{number}", "session": inbox.session, "kind": "cell", "data": {"cell": cell}}
        for number, cell in enumerate(cells)
    ]


def test_each_click_comes_out_once_however_often_it_is_sent():
    inbox = Inbox()
    inbox.receive(clicks(inbox, "a"))
    assert inbox.take_clicks() == ["a"]
    inbox.receive(clicks(inbox, "aa"))
    inbox.receive(clicks(inbox, "aab"))
    assert inbox.take_clicks() == ["a", "b"]
    assert not inbox and inbox.take() == []


def test_clicks_from_before_a_server_restart_are_not_applied_again():
    before, after = Inbox(), Inbox()
    after.receive(clicks(before, "ab"))
    assert not after
