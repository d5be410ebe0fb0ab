import threading

from ansatz_tube_ros.ros.worker import Worker


def test_closing_ends_the_thread_even_with_a_result_that_nobody_took():
    ran = threading.Event()
    before = set(threading.enumerate())
    worker = Worker(lambda: ran.set() or "result")
    (thread,) = set(threading.enumerate()) - before
    worker.submit()
    assert ran.wait(60)
    worker.submit()
    worker.close()
    thread.join(60)
    assert not thread.is_alive()
