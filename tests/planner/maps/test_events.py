from planner.maps.events import Inbox


def click(number, cell):
    return {"id": f"0:{number}", "kind": "cell", "data": {"cell": cell}}


def test_each_click_comes_out_once_however_often_it_is_sent():
    inbox = Inbox()
    inbox.receive([click(0, "a")])
    assert inbox.take_clicks() == ["a"]
    inbox.receive([click(0, "a"), click(1, "a")])
    inbox.receive([click(0, "a"), click(1, "a"), click(2, "b")])
    assert inbox.take_clicks() == ["a", "b"]
    assert not inbox and inbox.take() == []
