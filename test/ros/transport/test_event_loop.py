import pytest

from test.ros.harness import Probe, every_release, wait_for

pytestmark = every_release


@pytest.fixture
def server():
    with Probe() as other:
        yield other.node


def test_each_of_many_new_clients_gets_its_own_answer(probe, server):
    from std_srvs.srv import SetBool

    from leaderless_consensus.ros.transport.event_loop import EventLoop

    def echo(request, response):
        response.success, response.message = request.data, "η" * 1000
        return response

    server.create_service(SetBool, "/echo", echo)
    loop, calls = EventLoop([server]), []
    for number in range(8):
        client = probe.node.create_client(SetBool, "/echo")
        assert client.wait_for_service(30)
        calls.append(client.call_async(SetBool.Request(data=number % 3 == 0)))
    try:
        probe.wait_for(lambda: loop.spin_once(0) or all(c.done() for c in calls), "the answers")
    finally:
        loop.close()
    assert [call.result().success for call in calls] == [n % 3 == 0 for n in range(8)]
    assert {call.result().message for call in calls} == {"η" * 1000}


def test_a_request_that_is_open_at_the_close_is_answered_with_a_failure(probe, server):
    from rcl_interfaces.srv import GetParameters
    from std_srvs.srv import Trigger

    from leaderless_consensus.ros.transport.event_loop import EventLoop

    requests = []
    server.create_service(Trigger, "/never", lambda *_: requests.append(1) or (lambda: None))
    server.create_service(GetParameters, "/matched", lambda _, response: response)
    loop = EventLoop([server])
    client = probe.node.create_client(Trigger, "/never")
    later = probe.node.create_client(GetParameters, "/matched")
    assert client.wait_for_service(30)
    assert later.wait_for_service(30)
    call, matched = client.call_async(Trigger.Request()), later.call_async(GetParameters.Request())
    probe.wait_for(lambda: loop.spin_once(0) or matched.done(), "the server to find its clients")
    wait_for(lambda: loop.spin_once(0) or requests, "the request")
    assert not call.done()
    loop.close()
    probe.wait_for(call.done, "the answer", 30)
    assert not call.result().success
