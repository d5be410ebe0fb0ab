"""Settings from a node's ROS parameters."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.loading import ROS_OWN
from ansatz_tube_ros.settings.schema import parameters_of

NODE_OPTIONS = {"automatically_declare_parameters_from_overrides": True}
"""Lets `settings_of` see every given name, so that a misspelt one is an error, not ignored."""


def settings_of(node: Any) -> Settings:
    """Check the node's parameters, and declare them all, read-only and with their descriptions."""
    given = {
        name: parameter.value
        for name, parameter in node.get_parameters_by_prefix("").items()
        if not name.startswith(ROS_OWN)
    }
    settings = Settings.of({name: value for name, value in given.items() if value is not None})
    for name in given:
        node.undeclare_parameter(name)
    for parameter in parameters_of(settings):
        value = list(parameter.value) if isinstance(parameter.value, tuple) else parameter.value
        descriptor = ParameterDescriptor(
            description=parameter.rule.doc,
            additional_constraints=parameter.rule.accepted(parameter.default),
            read_only=True,
            dynamic_typing=value == [],
        )
        node.declare_parameter(parameter.name, value, descriptor, ignore_override=True)
    return settings
