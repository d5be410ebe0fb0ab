"""Real node processes on loopback DDS, and a node of the test's own to talk to them."""

import contextlib
import os
import signal
import subprocess
import sys
import time

from ansatz_tube_ros.ros.isolation import isolate

PATIENCE = 90.0
"""Long enough for a loaded machine to import torch or compile a solver."""


def own_domain():
    """Differs between test processes, so that parallel ones do not hear each other."""
    return 1 + os.getpid() % 59


def node_command(name, **parameters):
    """`ansatz-tube node`; a double underscore in a parameter's name stands for a dot."""
    words = [f"{key.replace('__', '.')}:={value}" for key, value in parameters.items()]
    flags = [word for pair in words for word in ("-p", pair)]
    return [sys.executable, "-m", "ansatz_tube_ros", "node", name, "--ros-args", *flags]


class Graph(contextlib.AbstractContextManager):
    """Ends every process that it started, and shows their logs when a wait fails."""

    def __init__(self, folder):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.folder, self.processes = folder, []
        self._environment = dict(os.environ)
        isolate(own_domain())
        os.environ["ROS_HOME"] = str(folder / "ros")
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("test", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def start(self, command):
        with (self.folder / f"process-{len(self.processes)}.log").open("wb") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log))
        return self.processes[-1]

    def log_of(self, process):
        return (self.folder / f"process-{self.processes.index(process)}.log").read_text()

    def listen(self, kind, topic, qos=100):
        """A list that grows with the topic's messages while the graph spins."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, qos=10):
        """A publisher, once somebody subscribes to it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count, f"a subscriber to {topic}")
        self.spin(0.3)
        return publisher

    def call(self, kind, service, request=None):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready, f"the service {service}")
        self.spin(0.2)
        future = client.call_async(request or kind.Request())
        self.until(future.done, f"an answer from {service}")
        self.node.destroy_client(client)
        return future.result()

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.02)

    def until(self, condition, what, patience=PATIENCE):
        end = time.monotonic() + patience
        while not (result := condition()):
            logs = time.monotonic() > end and "\n".join(map(self.log_of, self.processes))
            assert logs is False, f"waited {patience:g} s for {what}\n{logs}"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def __exit__(self, *_):
        for process in self.processes:
            if process.poll() is None:
                process.send_signal(signal.SIGINT)
        for process in self.processes:
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        os.environ.clear()
        os.environ.update(self._environment)
